import com.fasterxml.jackson.databind.JsonNode;
import com.fasterxml.jackson.databind.ObjectMapper;
import java.io.BufferedReader;
import java.io.InputStreamReader;
import java.util.*;
import org.apache.beam.runners.direct.DirectOptions;
import org.apache.beam.runners.direct.DirectRunner;
import org.apache.beam.sdk.Pipeline;
import org.apache.beam.sdk.coders.KvCoder;
import org.apache.beam.sdk.coders.StringUtf8Coder;
import org.apache.beam.sdk.options.PipelineOptionsFactory;
import org.apache.beam.sdk.testing.TestStream;
import org.apache.beam.sdk.transforms.DoFn;
import org.apache.beam.sdk.transforms.ParDo;
import org.apache.beam.sdk.values.KV;
import org.apache.beam.sdk.values.TimestampedValue;
import org.joda.time.Instant;

/** Reads one request a line, runs its program on Beam's direct runner, and prints one answer a line. */
public final class Driver {
  private static final String STEP_MARKER = "step";

  public static void main(String[] args) throws Exception {
    ObjectMapper json = new ObjectMapper();
    BufferedReader lines = new BufferedReader(new InputStreamReader(System.in));
    for (String line; (line = lines.readLine()) != null; ) {
      System.out.println(json.writeValueAsString(answer(json.readTree(line))));
    }
  }

  private static Map<String, Object> answer(JsonNode request) {
    DirectOptions options = PipelineOptionsFactory.as(DirectOptions.class);
    options.setRunner(DirectRunner.class);
    options.setTargetParallelism(1);
    options.setEnforceImmutability(false);
    options.setEnforceEncodability(false);
    Pipeline pipeline = Pipeline.create(options);
    pipeline
        .apply(stream(request.get("steps")))
        .apply(ParDo.of(new NoteStep()))
        .apply(ParDo.of(new Program()))
        .apply(ParDo.of(new NoteTime()));
    Run run = Run.current = new Run(request);
    pipeline.run().waitUntilFinish();
    return new TreeMap<>(Map.of("rows", run.rows, "calls", run.calls, "happenings", run.happenings, "late", run.untaken.keySet()));
  }

  /** The runner takes a test stream's next event only when all is quiet, so a marker tells which step gave an output. */
  @SuppressWarnings("unchecked")
  private static TestStream<KV<String, String>> stream(JsonNode steps) {
    var stream = TestStream.create(KvCoder.of(StringUtf8Coder.of(), StringUtf8Coder.of()));
    for (JsonNode next : steps) {
      if (next.has("marker")) {
        stream = stream.addElements(KV.of(STEP_MARKER, next.get("marker").asText()));
      } else if (next.has("watermark")) {
        stream = stream.advanceWatermarkTo(new Instant(next.get("watermark").asLong()));
      } else {
        List<TimestampedValue<KV<String, String>>> bundle = new ArrayList<>();
        for (JsonNode event : next.get("add")) {
          var keyed = KV.of(event.get("key").asText(), event.get("name").asText());
          bundle.add(TimestampedValue.of(keyed, new Instant(event.get("time").asLong())));
        }
        stream = stream.addElements(bundle.remove(0), bundle.toArray(TimestampedValue[]::new));
      }
    }
    return stream.advanceWatermarkToInfinity();
  }

  static final class NoteStep extends DoFn<KV<String, String>, KV<String, String>> {
    @ProcessElement
    public void process(ProcessContext context) {
      if (context.element().getKey().equals(STEP_MARKER)) Run.current.step = Integer.parseInt(context.element().getValue());
      else context.output(context.element());
    }
  }

  static final class NoteTime extends DoFn<Integer, Void> {
    @ProcessElement
    public void process(ProcessContext context) {
      Run.current.noteTime(context.element(), context.timestamp());
    }
  }
}
