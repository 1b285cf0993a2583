import java.util.*;
import org.apache.flink.shaded.jackson2.com.fasterxml.jackson.databind.JsonNode;

/** One scenario and its answer so far. The mini-cluster runs in this process, so operators write to it directly. */
final class Request {
  static final List<Request> all = new ArrayList<>();
  /** Each request has this much event time to itself, so that its watermarks do not touch the next one's events. */
  private static final long SPAN_MS = 10_000;

  final int number;
  final JsonNode script;
  private final Map<String, List<Object>> lists = new TreeMap<>();

  private Request(int number, JsonNode script) {
    this.number = number;
    this.script = script;
    for (String name : List.of("rows", "pairs", "late")) lists.put(name, new ArrayList<>());
  }

  static Request add(JsonNode script) {
    Request request = new Request(all.size(), script);
    all.add(request);
    return request;
  }

  long toJobTime(long time) {
    if (time < 0 || time >= SPAN_MS) throw new IllegalArgumentException("The time " + time + " is outside 0 to " + SPAN_MS);
    return (number + 1) * SPAN_MS + time;
  }

  long fromJobTime(long time) {
    return time - (number + 1) * SPAN_MS;
  }

  synchronized void note(String list, Object entry) {
    lists.get(list).add(entry);
  }

  /** Sorted, since the two inputs race each other. */
  synchronized Map<String, List<Object>> answer() {
    lists.values().forEach(list -> list.sort(Comparator.comparing(Object::toString)));
    return lists;
  }
}
