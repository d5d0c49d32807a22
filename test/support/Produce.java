import java.nio.charset.StandardCharsets;
import java.util.*;
import java.util.concurrent.Future;
import org.apache.kafka.clients.producer.*;
import org.apache.kafka.common.serialization.StringSerializer;

/** Sends the lines of standard input, in large batches, once for each codec: Produce BROKER TOPIC CODEC... */
public class Produce {
  public static void main(String[] arguments) throws Exception {
    String[] lines = new String(System.in.readAllBytes(), StandardCharsets.UTF_8).split("\n");
    for (String codec : Arrays.asList(arguments).subList(2, arguments.length)) {
      Map<String, Object> settings = Map.of(
          "bootstrap.servers", arguments[0], "compression.type", codec, "batch.size", 900_000, "linger.ms", 60_000);
      try (Producer<String, String> producer = new KafkaProducer<>(settings, new StringSerializer(), new StringSerializer())) {
        List<Future<RecordMetadata>> sent = new ArrayList<>();
        for (String line : lines) sent.add(producer.send(new ProducerRecord<>(arguments[1], codec, line)));
        producer.flush();
        for (Future<RecordMetadata> one : sent) one.get();
      }
    }
  }
}
