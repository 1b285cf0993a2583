import java.io.BufferedReader;
import java.io.InputStreamReader;
import java.util.*;
import org.apache.flink.configuration.Configuration;
import org.apache.flink.shaded.jackson2.com.fasterxml.jackson.databind.JsonNode;
import org.apache.flink.shaded.jackson2.com.fasterxml.jackson.databind.ObjectMapper;
import org.apache.flink.streaming.api.environment.StreamExecutionEnvironment;
import org.apache.flink.table.api.bridge.java.StreamTableEnvironment;

/** Reads one request a line, runs them all on a mini-cluster, and prints one answer a line. */
public final class Driver {
  /** Each join takes a few threads, and some network buffers. */
  private static final int JOINS_PER_JOB = 30;

  public static void main(String[] args) throws Exception {
    ObjectMapper json = new ObjectMapper();
    BufferedReader lines = new BufferedReader(new InputStreamReader(System.in));
    // Planning a query is the dear part, so requests with the same join share one.
    Map<JsonNode, List<Request>> byJoin = new LinkedHashMap<>();
    for (String line; (line = lines.readLine()) != null; ) {
      Request request = Request.add(json.readTree(line));
      byJoin.computeIfAbsent(request.script.get("join"), none -> new ArrayList<>()).add(request);
    }
    List<JsonNode> joins = List.copyOf(byJoin.keySet());
    for (int from = 0; from < joins.size(); from += JOINS_PER_JOB) {
      var job = StreamExecutionEnvironment.createLocalEnvironment(1, onLoopback());
      var tables = StreamTableEnvironment.create(job);
      for (JsonNode join : joins.subList(from, Math.min(joins.size(), from + JOINS_PER_JOB))) {
        List<Request> requests = byJoin.get(join);
        Joins.add(tables, join, Inputs.play(job, requests, "left"), Inputs.play(job, requests, "right"));
      }
      job.execute();
    }
    for (Request request : Request.all) System.out.println(json.writeValueAsString(request.answer()));
  }

  private static Configuration onLoopback() {
    Configuration settings = new Configuration();
    List.of("rest.address", "rest.bind-address", "jobmanager.rpc.address", "jobmanager.bind-host", "taskmanager.host", "taskmanager.bind-host")
        .forEach(name -> settings.setString(name, "127.0.0.1"));
    settings.setString("rest.bind-port", "0");
    return settings;
  }
}
