import java.time.Duration;
import org.apache.flink.api.common.eventtime.NoWatermarksGenerator;
import org.apache.flink.api.common.eventtime.WatermarkStrategy;
import org.apache.flink.api.common.functions.AggregateFunction;
import org.apache.flink.api.common.functions.CoGroupFunction;
import org.apache.flink.api.common.serialization.SimpleStringEncoder;
import org.apache.flink.api.common.typeinfo.TypeInformation;
import org.apache.flink.api.common.typeinfo.Types;
import org.apache.flink.api.java.tuple.Tuple2;
import org.apache.flink.api.java.tuple.Tuple3;
import org.apache.flink.configuration.Configuration;
import org.apache.flink.connector.file.sink.FileSink;
import org.apache.flink.connector.file.src.FileSource;
import org.apache.flink.connector.file.src.reader.TextLineInputFormat;
import org.apache.flink.core.fs.Path;
import org.apache.flink.streaming.api.datastream.DataStream;
import org.apache.flink.streaming.api.environment.StreamExecutionEnvironment;
import org.apache.flink.streaming.api.functions.windowing.ProcessWindowFunction;
import org.apache.flink.streaming.api.windowing.assigners.EventTimeSessionWindows;
import org.apache.flink.streaming.api.windowing.assigners.SlidingEventTimeWindows;
import org.apache.flink.streaming.api.windowing.assigners.TumblingEventTimeWindows;
import org.apache.flink.streaming.api.windowing.assigners.WindowAssigner;
import org.apache.flink.streaming.api.windowing.windows.TimeWindow;
import org.apache.flink.util.Collector;

/** Every job on a local mini-cluster, with state on the heap. Usage: FlinkJobs JOB INPUT_FOLDER OUTPUT_FOLDER */
public class FlinkJobs {
  static class Count<T> implements AggregateFunction<T, Long, Long> {
    public Long createAccumulator() { return 0L; }
    public Long add(T element, Long count) { return count + 1; }
    public Long merge(Long a, Long b) { return a + b; }
    public Long getResult(Long count) { return count; }
  }

  static class ToRow<K> extends ProcessWindowFunction<Long, Tuple3<K, Long, Long>, K, TimeWindow> {
    public void process(K key, Context context, Iterable<Long> counts, Collector<Tuple3<K, Long, Long>> out) {
      out.collect(Tuple3.of(key, context.window().getStart(), counts.iterator().next()));
    }
  }

  /** Gives key, window start and count. Only the key crosses the shuffle. */
  static <K> DataStream<Tuple3<K, Long, Long>> count(
      DataStream<K> keys, TypeInformation<K> type, WindowAssigner<Object, TimeWindow> windows) {
    TypeInformation<Tuple3<K, Long, Long>> rowType = Types.TUPLE(type, Types.LONG, Types.LONG);
    return keys.keyBy(key -> key, type)
        .window(windows)
        .aggregate(new Count<K>(), new ToRow<K>(), Types.LONG, Types.LONG, rowType);
  }

  static TumblingEventTimeWindows fixed(int seconds) {
    return TumblingEventTimeWindows.of(Duration.ofSeconds(seconds));
  }

  static SlidingEventTimeWindows sliding(int seconds, int every) {
    return SlidingEventTimeWindows.of(Duration.ofSeconds(seconds), Duration.ofSeconds(every));
  }

  /** Flink merges sessions that only touch, so a millisecond less gives Beam's. */
  static EventTimeSessionWindows sessions(int seconds) {
    return EventTimeSessionWindows.withGap(Duration.ofSeconds(seconds).minusMillis(1));
  }

  static DataStream<String> views(DataStream<Event> visits, WindowAssigner<Object, TimeWindow> windows) {
    return count(visits.map(visit -> visit.id), Types.STRING, windows)
        .map(row -> "[\"" + row.f0 + "\"," + row.f1 + "," + row.f2 + "]");
  }

  static DataStream<String> bidRows(DataStream<Event> bids, long perMille) {
    return bids.map(b -> "[" + b.auction + "," + b.person + "," + b.price * perMille / 1000 + "," + b.event_ts + "]");
  }

  static DataStream<Event> only(DataStream<Event> events, String type) {
    return events.filter(event -> event.type.equals(type));
  }

  static DataStream<String> hottestAuctions(DataStream<Event> bids) {
    return count(bids.map(bid -> bid.auction), Types.LONG, sliding(10, 2))
        .keyBy(row -> row.f1, Types.LONG)
        .window(fixed(2))
        .reduce((a, b) -> a.f2 > b.f2 || (a.f2.equals(b.f2) && a.f0 < b.f0) ? a : b)
        .map(row -> "[" + row.f0 + "," + row.f1 + "," + row.f2 + "]");
  }

  static DataStream<String> highestBids(DataStream<Event> bids) {
    return bids.map(bid -> Tuple2.of(bid.event_ts - bid.event_ts % 10_000, bid.price), Types.<Tuple2<Long, Long>>TUPLE(Types.LONG, Types.LONG))
        .keyBy(pair -> pair.f0, Types.LONG)
        .window(fixed(10))
        .max(1)
        .map(pair -> "[" + pair.f0 + "," + pair.f1 + "]");
  }

  static DataStream<String> newSellers(DataStream<Event> events) {
    CoGroupFunction<Event, Event, String> join =
        (people, auctions, out) -> {
          if (!auctions.iterator().hasNext()) return;
          for (Event p : people) out.collect("[" + p.person + "," + (p.event_ts - p.event_ts % 10_000) + "]");
        };
    return only(events, "person").coGroup(only(events, "auction"))
        .where(event -> event.person, Types.LONG)
        .equalTo(event -> event.person, Types.LONG)
        .window(fixed(10))
        .apply(join, Types.STRING);
  }

  static DataStream<String> job(String name, DataStream<Event> events) {
    return switch (name) {
      case "views" -> views(events, fixed(20));
      case "sliding" -> views(events, sliding(60, 5));
      case "sessions" -> views(events, sessions(30));
      case "process" -> FlinkOrderedJobs.sessionsByHand(events);
      case "interval" -> FlinkOrderedJobs.beforeErrors(events);
      case "q0" -> bidRows(only(events, "bid"), 1000);
      case "q1" -> bidRows(only(events, "bid"), 908);
      case "q2" -> bidRows(only(events, "bid").filter(bid -> bid.auction % 123 == 0), 1000);
      case "q5" -> hottestAuctions(only(events, "bid"));
      case "q7" -> highestBids(only(events, "bid"));
      case "q8" -> newSellers(events);
      case "q11" -> count(only(events, "bid").map(bid -> bid.person), Types.LONG, sessions(10))
          .map(row -> "[" + row.f0 + "," + row.f1 + "," + row.f2 + "]");
      default -> throw new IllegalArgumentException("No job " + name);
    };
  }

  public static void main(String[] args) throws Exception {
    Configuration settings = new Configuration();
    for (String host : new String[] {"rest.address", "rest.bind-address", "jobmanager.bind-host", "jobmanager.rpc.address", "taskmanager.bind-host", "taskmanager.host"}) {
      settings.setString(host, "127.0.0.1");
    }
    settings.setString("pipeline.object-reuse", "true");
    StreamExecutionEnvironment env =
        StreamExecutionEnvironment.createLocalEnvironment(Runtime.getRuntime().availableProcessors(), settings);
    FileSource<String> files = FileSource.forRecordStreamFormat(new TextLineInputFormat(), new Path(args[1])).build();
    // With no watermark until the files end, nothing is late, as in a batch run.
    DataStream<Event> events =
        env.fromSource(files, WatermarkStrategy.noWatermarks(), "files")
            .map(Event::parse)
            .assignTimestampsAndWatermarks(
                WatermarkStrategy.<Event>forGenerator(context -> new NoWatermarksGenerator<>())
                    .withTimestampAssigner((event, ignored) -> event.event_ts));
    job(args[0], events).sinkTo(FileSink.forRowFormat(new Path(args[2]), new SimpleStringEncoder<String>()).build());
    env.execute();
  }
}
