package dev.pgwarren.cli.report;

import com.fasterxml.jackson.core.JsonProcessingException;
import com.fasterxml.jackson.databind.ObjectMapper;
import com.fasterxml.jackson.databind.PropertyNamingStrategies;
import java.io.PrintWriter;
import java.util.function.Supplier;
import picocli.CommandLine.Model.CommandSpec;
import picocli.CommandLine.Option;
import picocli.CommandLine.Spec;

/** The mixin of a command that prints a report: {@code --json}. */
public final class Output {
  @Spec(Spec.Target.MIXEE)
  CommandSpec command = CommandSpec.create();

  @Option(names = "--json", description = "Print the report as JSON.")
  boolean json;

  public boolean json() {
    return json;
  }

  /** Prints the data (maps, lists, records in snake_case) as one line of JSON, or else the text. */
  public void print(Object data, Supplier<String> text) {
    PrintWriter out = command.commandLine().getOut();
    out.println(Printable.text(json ? toJson(data) : text.get().stripTrailing()));
    out.flush();
  }

  public static String toJson(Object data) {
    try {
      return new ObjectMapper()
          .setPropertyNamingStrategy(PropertyNamingStrategies.SNAKE_CASE)
          .writeValueAsString(data);
    } catch (JsonProcessingException e) {
      throw new IllegalStateException("a report cannot be written as JSON", e);
    }
  }
}
