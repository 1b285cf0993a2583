import java.time.Duration;
import org.apache.flink.api.common.functions.OpenContext;
import org.apache.flink.api.common.state.MapState;
import org.apache.flink.api.common.state.MapStateDescriptor;
import org.apache.flink.api.common.state.ValueState;
import org.apache.flink.api.common.state.ValueStateDescriptor;
import org.apache.flink.api.common.typeinfo.TypeInformation;
import org.apache.flink.api.common.typeinfo.Types;
import org.apache.flink.api.java.tuple.Tuple2;
import org.apache.flink.streaming.api.datastream.DataStream;
import org.apache.flink.streaming.api.datastream.KeyedStream;
import org.apache.flink.streaming.api.functions.KeyedProcessFunction;
import org.apache.flink.streaming.api.functions.co.ProcessJoinFunction;
import org.apache.flink.util.Collector;

/** The jobs of bench/jobs/ordered.ts. */
public class FlinkOrderedJobs {
  static final long GAP_MS = 5000;

  /** Flink gives events as they arrive, so each waits in state for a timer at its own time. */
  static class Sessions extends KeyedProcessFunction<String, String, String> {
    MapState<Long, Integer> waiting;
    /** The session's start, its views, and when it ends. */
    ValueState<long[]> session;

    public void open(OpenContext context) {
      waiting = getRuntimeContext().getMapState(new MapStateDescriptor<>("waiting", Types.LONG, Types.INT));
      session = getRuntimeContext().getState(new ValueStateDescriptor<>("session", TypeInformation.of(long[].class)));
    }

    public void processElement(String id, Context context, Collector<String> out) throws Exception {
      Integer before = waiting.get(context.timestamp());
      waiting.put(context.timestamp(), before == null ? 1 : before + 1);
      context.timerService().registerEventTimeTimer(context.timestamp());
    }

    public void onTimer(long time, OnTimerContext context, Collector<String> out) throws Exception {
      Integer views = waiting.get(time);
      long[] open = session.value();
      if (views == null) {
        out.collect("[\"" + context.getCurrentKey() + "\"," + open[0] + "," + open[1] + "]");
        session.clear();
        return;
      }
      waiting.remove(time);
      if (open == null) open = new long[] {time, 0, 0};
      else if (!waiting.contains(open[2])) context.timerService().deleteEventTimeTimer(open[2]);
      open[1] += views;
      open[2] = time + GAP_MS - 1;
      session.update(open);
      context.timerService().registerEventTimeTimer(open[2]);
    }
  }

  static DataStream<String> sessionsByHand(DataStream<Event> visits) {
    return visits.map(visit -> visit.id).keyBy(id -> id, Types.STRING).process(new Sessions());
  }

  static KeyedStream<Tuple2<String, Long>, String> timesOf(DataStream<Event> visits) {
    return visits
        .map(visit -> Tuple2.of(visit.id, visit.event_ts), Types.<Tuple2<String, Long>>TUPLE(Types.STRING, Types.LONG))
        .keyBy(pair -> pair.f0, Types.STRING);
  }

  static class ToPair extends ProcessJoinFunction<Tuple2<String, Long>, Tuple2<String, Long>, String> {
    public void processElement(Tuple2<String, Long> left, Tuple2<String, Long> right, Context context, Collector<String> out) {
      out.collect("[\"" + left.f0 + "\"," + left.f1 + "," + right.f1 + "]");
    }
  }

  static DataStream<String> beforeErrors(DataStream<Event> visits) {
    return timesOf(visits.filter(visit -> visit.http_response == 404))
        .intervalJoin(timesOf(visits))
        .between(Duration.ofMillis(-5010), Duration.ofMillis(-5000))
        .process(new ToPair());
  }
}
