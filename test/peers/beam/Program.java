import com.fasterxml.jackson.databind.JsonNode;
import java.util.*;
import org.apache.beam.sdk.coders.VarLongCoder;
import org.apache.beam.sdk.state.*;
import org.apache.beam.sdk.transforms.DoFn;
import org.apache.beam.sdk.values.KV;
import org.joda.time.Instant;

/** A scenario's program as a stateful DoFn. program.ts is the same for Tidemark, and says what each action does. */
final class Program extends DoFn<KV<String, String>, Integer> {
  @StateId("sum")
  private final StateSpec<ValueState<Long>> sumSpec = StateSpecs.value(VarLongCoder.of());

  @StateId("fuel")
  private final StateSpec<ValueState<Long>> fuelSpec = StateSpecs.value(VarLongCoder.of());

  @TimerFamily("tags")
  private final TimerSpec timersSpec = TimerSpecs.timerMap(TimeDomain.EVENT_TIME);

  @RequiresTimeSortedInput
  @ProcessElement
  public void onEvent(
      @Element KV<String, String> keyed,
      @Timestamp Instant time,
      @StateId("sum") ValueState<Long> sum,
      @StateId("fuel") ValueState<Long> fuel,
      @TimerFamily("tags") TimerMap timers,
      OutputReceiver<Integer> out) {
    Run run = Run.current;
    JsonNode event = run.untaken.remove(keyed.getValue());
    fuel.write(read(fuel) + 1);
    run.calls.add(List.of(keyed.getKey(), run.millis(time), keyed.getValue()));
    new Call(run, keyed.getKey(), keyed.getValue(), false, run.millis(time), sum, fuel, timers, out)
        .perform(run.program.get("onEvent").get(event.get("kind").asInt()));
  }

  @OnTimerFamily("tags")
  public void onTimer(
      OnTimerContext context,
      @Key String key,
      @TimerId String tag,
      @StateId("sum") ValueState<Long> sum,
      @StateId("fuel") ValueState<Long> fuel,
      @TimerFamily("tags") TimerMap timers,
      OutputReceiver<Integer> out) {
    Run run = Run.current;
    boolean isCutOff = run.isCutOff(context.fireTimestamp());
    run.noteTimer(key, tag, false, isCutOff ? "a timer that the end of input cuts off" : null);
    if (isCutOff) return;
    run.calls.add(List.of(key, run.millis(context.fireTimestamp()), tag));
    new Call(run, key, tag, true, run.millis(context.fireTimestamp()), sum, fuel, timers, out)
        .perform(run.program.get("onTimer").get(tag));
  }

  private static long read(ValueState<Long> state) {
    return Objects.requireNonNullElse(state.read(), 0L);
  }

  private record Call(
      Run run, String key, String cause, boolean isTimer, long time,
      ValueState<Long> sum, ValueState<Long> fuel, TimerMap timers, OutputReceiver<Integer> out) {

    void perform(JsonNode actions) {
      for (JsonNode action : actions) {
        JsonNode operand = action.path(1);
        switch (action.get(0).asText()) {
          case "mix" -> sum.write((read(sum) * 31 + time) % 1009);
          case "emit" -> out.output(run.noteOutput(key, cause + "@" + time + " sum " + read(sum)));
          case "set" -> set(operand.asText(), time + action.get(2).asLong());
          case "unset" -> unset(operand.asText(), "a timer that is cleared");
          case "clear" -> clear();
          case "ifOdd" -> perform(action.get(read(sum) % 2 == 1 ? 1 : 2));
          default -> throw new IllegalArgumentException("There is no action " + action);
        }
      }
    }

    private void set(String tag, long at) {
      if (isTimer) {
        if (read(fuel) == 0) return;
        fuel.write(read(fuel) - 1);
        run.happenings.add("a timer that sets a timer");
      }
      timers.set(tag, run.timerInstant(at, isTimer));
      run.noteTimer(key, tag, true, "a timer that is moved");
    }

    private void unset(String tag, String happening) {
      timers.get(tag).clear();
      run.noteTimer(key, tag, false, happening);
    }

    /** Beam has no call that drops all of a key's state and timers. */
    private void clear() {
      sum.clear();
      fuel.clear();
      run.program.get("onTimer").fieldNames().forEachRemaining(tag -> unset(tag, "clear() with a timer pending"));
    }
  }
}
