import java.util.*;
import org.apache.flink.api.common.eventtime.*;
import org.apache.flink.api.common.typeinfo.TypeInformation;
import org.apache.flink.api.common.typeinfo.Types;
import org.apache.flink.shaded.jackson2.com.fasterxml.jackson.databind.JsonNode;
import org.apache.flink.streaming.api.datastream.DataStream;
import org.apache.flink.streaming.api.environment.StreamExecutionEnvironment;
import org.apache.flink.streaming.api.functions.ProcessFunction;
import org.apache.flink.types.Row;
import org.apache.flink.util.Collector;

/** Plays the events and watermarks of one side of a join, request after request. */
final class Inputs {
  /** `joinKey` has the request's number in it. A row with no name stands for a watermark. */
  private static final TypeInformation<Row> ROW =
      Types.ROW_NAMED(
          new String[] {"request", "joinKey", "ownKey", "name", "ms"},
          Types.INT, Types.STRING, Types.STRING, Types.STRING, Types.LONG);

  static DataStream<Row> play(StreamExecutionEnvironment job, List<Request> requests, String side) {
    List<Row> rows = new ArrayList<>();
    for (Request request : requests) {
      boolean isShared = request.script.get("join").path("isShared").asBoolean();
      rows.add(watermark(request, 0));
      for (JsonNode step : request.script.get("steps")) {
        if (!step.get("input").asText().equals(side)) continue;
        if (step.has("watermark")) rows.add(watermark(request, step.get("watermark").asLong()));
        for (JsonNode event : step.path("add")) {
          String key = event.get("key").asText();
          String joinKey = request.number + (isShared ? "" : " " + key);
          rows.add(Row.of(request.number, joinKey, key, event.get("name").asText(), request.toJobTime(event.get("time").asLong())));
        }
      }
    }
    WatermarkStrategy<Row> scripted = WatermarkStrategy.forGenerator(context -> new Scripted());
    return job.fromData(rows, ROW)
        .assignTimestampsAndWatermarks(scripted.withTimestampAssigner((row, none) -> row.<Long>getFieldAs(4)))
        .process(new NoteLate(), ROW);
  }

  /** Flink's watermark is the last time that is complete. Beam's and Tidemark's is the first that is not. */
  private static Row watermark(Request request, long time) {
    return Row.of(request.number, "", "", null, request.toJobTime(time) - 1);
  }

  private static final class Scripted implements WatermarkGenerator<Row> {
    @Override
    public void onEvent(Row row, long time, WatermarkOutput output) {
      if (row.getField(3) == null) output.emitWatermark(new Watermark(time));
    }

    @Override
    public void onPeriodicEmit(WatermarkOutput output) {}
  }

  /** Flink's SQL joins take late rows, with results that depend on timing. They get them only if the request says so. */
  private static final class NoteLate extends ProcessFunction<Row, Row> {
    @Override
    public void processElement(Row row, Context context, Collector<Row> out) {
      if (row.getField(3) == null) return;
      Request request = Request.all.get(row.<Integer>getFieldAs(0));
      boolean isLate = context.timestamp() <= context.timerService().currentWatermark();
      if (isLate && !request.script.path("keepsLate").asBoolean()) request.note("late", row.getField(3));
      else out.collect(row);
    }
  }
}
