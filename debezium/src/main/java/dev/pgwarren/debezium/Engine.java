package dev.pgwarren.debezium;

import com.rabbitmq.client.Channel;
import com.rabbitmq.client.ConnectionFactory;
import io.debezium.engine.DebeziumEngine;
import io.debezium.engine.format.Json;
import java.io.Reader;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Properties;

/** Runs Debezium until it is killed. Takes a file of its properties, and of the sink's. */
public final class Engine {
  private Engine() {}

  public static void main(String[] args) throws Exception {
    Properties properties = new Properties();
    try (Reader file = Files.newBufferedReader(Path.of(args[0]))) {
      properties.load(file);
    }
    ConnectionFactory broker = new ConnectionFactory();
    broker.setUri(properties.getProperty("sink.url", ""));
    Channel channel = broker.newConnection().createChannel();
    channel.confirmSelect();
    RabbitSink sink =
        new RabbitSink(
            channel,
            properties.getProperty("sink.exchange", ""),
            properties.getProperty("sink.routing.key", ""),
            Boolean.parseBoolean(properties.getProperty("sink.sends.keys")));
    DebeziumEngine.create(Json.class)
        .using(properties)
        .using(Engine::exit)
        .notifying(sink)
        .build()
        .run();
  }

  private static void exit(boolean success, String message, Throwable error) {
    System.err.println(message);
    if (error != null) {
      error.printStackTrace();
    }
    Runtime.getRuntime().halt(success ? 0 : 1);
  }
}
