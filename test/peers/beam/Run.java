import com.fasterxml.jackson.databind.JsonNode;
import java.util.*;
import org.joda.time.Instant;

/** What the DoFns of one pipeline share. The direct runner runs in this process, with one thread for all of them. */
final class Run {
  static volatile Run current;

  final JsonNode program;
  /** By name. Those that are left at the end are the ones that Beam dropped. */
  final Map<String, JsonNode> untaken = new LinkedHashMap<>();
  /** Key, time, and the event's name or timer's tag. */
  final List<List<Object>> calls = new ArrayList<>();
  /** Step, key, text, time and call of each output, in order. */
  final List<Object[]> rows = new ArrayList<>();
  /** What the program did to its timers, for the counts that a run prints. Answers do not depend on it. */
  final Set<String> happenings = new TreeSet<>();
  int step;

  /** Beam's milliseconds for each of the scenario's. See restate.ts. */
  private final long stretch;
  private final JsonNode cutOff;
  private final Set<List<String>> pending = new HashSet<>();
  private int timersSet;

  Run(JsonNode request) {
    program = request.get("program");
    stretch = request.get("stretch").asLong();
    cutOff = request.path("cutOff");
    for (JsonNode next : request.get("steps")) {
      for (JsonNode event : next.path("add")) untaken.put(event.get("name").asText(), event);
    }
  }

  long millis(Instant time) {
    return Math.floorDiv(time.getMillis(), stretch);
  }

  /** Timers have the second half of a stretched millisecond, in the order of setting. One that a timer set is odd. */
  Instant timerInstant(long millis, boolean isSetByTimer) {
    if (stretch == 1) return new Instant(millis);
    long place = stretch / 2 + 2 * timersSet++ + (isSetByTimer ? 1 : 0);
    if (place >= stretch) throw new IllegalStateException("Too many timers for a stretch of " + stretch);
    return new Instant(millis * stretch + place);
  }

  /** Whether this is a timer that Tidemark leaves out when bounded input has ended. */
  boolean isCutOff(Instant timer) {
    if (cutOff.isMissingNode() || step < cutOff.get("step").asInt()) return false;
    return timer.getMillis() % 2 != 0 && millis(timer) > cutOff.get("after").asLong();
  }

  void noteTimer(String key, String tag, boolean isPending, String ifItWasPending) {
    boolean wasPending = isPending ? !pending.add(List.of(key, tag)) : pending.remove(List.of(key, tag));
    if (wasPending && ifItWasPending != null) happenings.add(ifItWasPending);
  }

  /** Gives the output's number. Its time is filled in downstream, where Beam shows it. */
  int noteOutput(String key, String text) {
    rows.add(new Object[] {step, key, text, null, calls.size() - 1});
    return rows.size() - 1;
  }

  void noteTime(int output, Instant time) {
    rows.get(output)[3] = millis(time);
  }
}
