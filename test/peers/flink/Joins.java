import java.time.Duration;
import java.time.Instant;
import java.util.*;
import org.apache.flink.api.common.typeinfo.Types;
import org.apache.flink.shaded.jackson2.com.fasterxml.jackson.databind.JsonNode;
import org.apache.flink.streaming.api.datastream.DataStream;
import org.apache.flink.streaming.api.functions.co.ProcessJoinFunction;
import org.apache.flink.streaming.api.functions.sink.v2.DiscardingSink;
import org.apache.flink.table.api.DataTypes;
import org.apache.flink.table.api.Schema;
import org.apache.flink.table.api.bridge.java.StreamTableEnvironment;
import org.apache.flink.types.Row;
import org.apache.flink.util.Collector;

/** A scenario's join in Flink's terms. */
final class Joins {
  private static final String SELECT =
      "SELECT COALESCE(l.request, r.request), COALESCE(l.ownKey, r.ownKey), l.name, r.name,"
          + " COALESCE(CAST(l.ts AS TIMESTAMP_LTZ(3)), CAST(r.ts AS TIMESTAMP_LTZ(3))) ";
  private static int views;

  static void add(StreamTableEnvironment tables, JsonNode join, DataStream<Row> left, DataStream<Row> right) {
    boolean isInterval = join.has("from");
    String l = view(tables, left, schema());
    String r = view(tables, right, isInterval ? schema() : schema().primaryKey("joinKey"));
    // This refuses a query that takes rows back, as an outer join would if it were not planned as an interval join.
    tables
        .toDataStream(tables.sqlQuery(SELECT + (isInterval ? interval(join, l, r) : temporal(join, l, r))))
        .map(Joins::noteRow)
        .sinkTo(new DiscardingSink<>());
    if (isInterval) addPairs(join, left, right);
  }

  private static String interval(JsonNode join, String l, String r) {
    return "FROM %s l %s JOIN %s r ON l.joinKey = r.joinKey AND r.ts BETWEEN l.ts %s AND l.ts %s"
        .formatted(l, join.get("type").asText(), r, plus(join.get("from").asLong()), plus(join.get("to").asLong()));
  }

  private static String temporal(JsonNode join, String l, String r) {
    String within = join.has("within") ? " AND l.ms - r.ms <= " + join.get("within").asLong() : "";
    return "FROM %s l LEFT JOIN %s FOR SYSTEM_TIME AS OF l.ts AS r ON l.joinKey = r.joinKey%s".formatted(l, r, within);
  }

  private static String plus(long ms) {
    return String.format(Locale.ROOT, "%s INTERVAL '%d.%03d' SECOND", ms < 0 ? "-" : "+", Math.abs(ms) / 1000, Math.abs(ms) % 1000);
  }

  private static Schema.Builder schema() {
    return Schema.newBuilder()
        .column("request", "INT")
        .column("joinKey", "STRING NOT NULL")
        .column("ownKey", "STRING")
        .column("name", "STRING")
        .column("ms", "BIGINT")
        .columnByMetadata("ts", DataTypes.TIMESTAMP_LTZ(3), "rowtime")
        .watermark("ts", "SOURCE_WATERMARK()");
  }

  private static String view(StreamTableEnvironment tables, DataStream<Row> rows, Schema.Builder schema) {
    String name = "side" + views++;
    tables.createTemporaryView(name, rows, schema.build());
    return name;
  }

  private static Boolean noteRow(Row row) {
    Request request = Request.all.get(row.<Integer>getFieldAs(0));
    long time = request.fromJobTime(row.<Instant>getFieldAs(4).toEpochMilli());
    request.note("rows", Arrays.asList(row.getField(1), row.getField(2), row.getField(3), time));
    return true;
  }

  /** A pair in SQL has both of its times. The DataStream API's join, which is only inner, gives it one. */
  private static void addPairs(JsonNode join, DataStream<Row> left, DataStream<Row> right) {
    left.keyBy(row -> row.<String>getFieldAs(1), Types.STRING)
        .intervalJoin(right.keyBy(row -> row.<String>getFieldAs(1), Types.STRING))
        .between(Duration.ofMillis(join.get("from").asLong()), Duration.ofMillis(join.get("to").asLong()))
        .process(new NotePair())
        .sinkTo(new DiscardingSink<>());
  }

  private static final class NotePair extends ProcessJoinFunction<Row, Row, Boolean> {
    @Override
    public void processElement(Row left, Row right, Context context, Collector<Boolean> out) {
      Request request = Request.all.get(left.<Integer>getFieldAs(0));
      request.note("pairs", List.of(left.getField(2), left.getField(3), right.getField(3), request.fromJobTime(context.getTimestamp())));
    }
  }
}
