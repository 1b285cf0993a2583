import com.fasterxml.jackson.databind.DeserializationFeature;
import com.fasterxml.jackson.databind.ObjectMapper;
import com.fasterxml.jackson.databind.ObjectReader;
import java.io.IOException;

/** The fields that the jobs need, of a visit or an auction event. Jackson skips the rest without building them. */
public class Event {
  private static final ObjectReader READER =
      new ObjectMapper().disable(DeserializationFeature.FAIL_ON_UNKNOWN_PROPERTIES).readerFor(Event.class);

  public String id;
  public long event_ts;
  public int http_response;
  public int file_size_bytes;
  public String type;
  public long auction;
  public long person;
  public long price;

  public static Event parse(String line) throws IOException {
    return READER.readValue(line);
  }
}
