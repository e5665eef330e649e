package dev.pgwarren.cli;

import static org.assertj.core.api.Assertions.assertThat;
import static org.junit.jupiter.params.provider.Arguments.arguments;

import dev.pgwarren.cli.config.Caller;
import java.io.IOException;
import java.io.PrintWriter;
import java.io.StringWriter;
import java.nio.charset.Charset;
import java.nio.charset.StandardCharsets;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.Arguments;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.MethodSource;
import org.junit.jupiter.params.provider.ValueSource;

class MainTest {
  private static final String CLEAN =
      """
      broker: amqp://u:hunter2@mq
      primary:
        url: postgres://u:hunter2@db1/shop
        tables: [public.*]
        max-log-size: 1GB
      replicas:
        one:
          url: postgres://u:hunter2@db2/shop
          replace: true
          rules:
            users:
              where: city = 'Köln'
      """;

  @TempDir Path folder;

  private record Result(int code, String out, String err) {}

  @Test
  void offlineCheckPrintsTheResolvedConfigWithoutSecrets() throws IOException {
    Result result = check(CLEAN);
    assertThat(result.code()).isZero();
    assertThat(result.out())
        .contains("postgres://u@db1:5432/shop", "replace: true", "Köln", "max-queue-size: 64MB")
        .doesNotContain("hunter2");
    assertThat(check(result.out())).isEqualTo(result);
  }

  @ParameterizedTest
  @ValueSource(strings = {"UTF-8", "UTF-16LE", "UTF-16BE", "UTF-32LE", "UTF-32BE"})
  void everyUnicodeEncodingGivesTheSameResult(Charset charset) throws IOException {
    assertThat(check(CLEAN.getBytes(charset))).isEqualTo(check(CLEAN));
    assertThat(check(((char) 0xFEFF + CLEAN).getBytes(charset))).isEqualTo(check(CLEAN));
  }

  static Stream<Arguments> harmless() {
    return Stream.of(
        arguments("\n", "\r\n"),
        arguments("\n", " \t\n\t\n"),
        arguments("true", "yes"),
        arguments("true", "\"On\""),
        arguments("1GB", "1024 mb"),
        arguments("1GB", "'1073741824'"),
        arguments("[public.*]", "public.*"),
        arguments("broker: amqp://u:hunter2@mq", "---\nx-b: &b [amqp://u:p@mq]\nbroker: *b"),
        arguments("replace: true", "<<: {replace: true, url: ignored}"));
  }

  @ParameterizedTest
  @MethodSource("harmless")
  void otherSpellingsGiveTheSameResult(String from, String to) throws IOException {
    assertThat(check(CLEAN.replace(from, to))).isEqualTo(check(CLEAN));
  }

  static Stream<Arguments> mistakes() {
    String tables = "[public.*]";
    return Stream.of(
        arguments("  url: postgres://u:hunter2@db1", "\turl: postgres://u:hunter2@db1", 3, "tab"),
        arguments("max-log-size: 1GB", "tables: x", 5, "duplicate key \"tables\""),
        arguments("max-log-size", "max_log_size", 5, "did you mean max-log-size?"),
        arguments("replicas", "replica", 6, "did you mean replicas?"),
        arguments("where", "were", 12, "did you mean where?"),
        arguments(tables, "[public.*, !public.a]", 4, "\"!public.sessions\""),
        arguments(tables, "!public.a", 4, "\"!public.sessions\""),
        arguments(tables, "\n    - a\n    - !b", 6, "\"!public.sessions\""),
        arguments(tables, "[a,\n    !b]", 5, "\"!public.sessions\""),
        arguments(tables, "[a, ! b]", 4, "\"!public.sessions\""),
        arguments(tables, "&a [*a]", 4, "too deeply nested"),
        arguments(tables, "*.*", 4, "\"*.*\""),
        arguments(tables, "[a, *.*]", 4, "\"*.*\""),
        arguments(tables, "*_log", 4, "\"*.*\""),
        arguments(tables, "[${TABLES}]", 4, "in quotes"),
        arguments(tables, "[]", 4, "empty"),
        arguments(tables, "“a”", 4, "straight quotes"),
        arguments("url: ", "url:" + (char) 0xA0, 3, "ordinary spaces"),
        arguments("broker:", "```yaml\nbroker:", 1, "Markdown"),
        arguments("1GB", "10", 5, "means bytes"),
        arguments("true", "maybe", 9, "true or false"),
        arguments("replace: true", "tables:", 9, "empty"),
        arguments("replace: true", "schema: folow", 9, "did you mean follow?"),
        arguments("city = 'Köln'", "", 12, "a value is needed"),
        arguments("where: city = 'Köln'", "set: {a: concat(b, c)}", 12, "comma"),
        arguments("    url: postgres", "    url:postgres", 9, "colon"),
        arguments("db2/shop", "db2:x/shop", 8, "port"));
  }

  @ParameterizedTest
  @MethodSource("mistakes")
  void mistakesGetTheLineAndTheRemedy(String from, String to, int line, String remedy)
      throws IOException {
    Result result = check(CLEAN.replace(from, to));
    assertThat(result.code()).isEqualTo(2);
    assertThat(result.err())
        .startsWith("error: " + folder.resolve("c.yaml") + ":" + line + ": ")
        .contains(remedy)
        .doesNotContain("hunter2", "\tat ");
  }

  @Test
  void routesAndOtherToolsFilesArePrintedToo() throws IOException {
    assertThat(check(CLEAN + "routes: [{listen: jobs, exchange: work}]").out())
        .contains("routes:", "jobs", "work");
    String foreign =
        "postgresurl: postgres://u:hunter2@db/d\r\nrabbitmqurl: amqp://u:hunter2@mq\r\n";
    assertThat(check(foreign.getBytes(StandardCharsets.UTF_16)).out())
        .contains("urlwork", "postgres://u@db:5432/d")
        .doesNotContain("hunter2");
  }

  @Test
  void aLegacyCodePageIsRefusedAtItsLine() throws IOException {
    assertThat(check(CLEAN.getBytes(StandardCharsets.ISO_8859_1)).err()).contains(":12: ", "UTF-8");
  }

  @Test
  void absurdFilesAreRefused() throws IOException {
    StringBuilder aliased = new StringBuilder("x-0: &a0 [x, x]\n");
    for (int i = 1; i < 60; i++) {
      aliased.append("x-%s: &a%1$s [*a%s, *a%2$s]\n".formatted(i, i - 1));
    }
    assertThat(check(aliased.toString()).err()).contains("too large or too deeply nested");
    assertThat(check("[".repeat(5000)).err()).contains("too large or too deeply nested");
    assertThat(check("#".repeat(2 << 20)).err()).contains("larger than 1 MB");
  }

  @ParameterizedTest
  @CsvSource({
    "pubilsh, did you mean publish?",
    "publish --primry=postgres://u:hunter2@h/d, did you mean --primary?",
    "publish postgres://u:hunter2@h/d, belongs to no flag",
    "publish --broker --primary=postgres://u:hunter2@h/d, --broker",
    "sync --primary postgres://u:hunter2@h/d, --replica is missing",
    "sync --primary postgres://h/d --replica sqlite:a.db --timeout 1m, --timeout needs --once",
    "sync --primary postgres://h/d --replica sqlite:a.db --read-only, does not apply to SQLite",
    "apply --replica postgres://u:hunter2@h/d, --broker is missing",
    "check --offline -c absent.yaml, absent.yaml does not exist",
    "check --offline --name a.b, not a valid name"
  })
  void wrongUsageExitsWithTwo(String line, String message) {
    Result result = run(line.split(" "));
    assertThat(result.code()).isEqualTo(2);
    assertThat(result.err()).startsWith("error: ").contains(message).doesNotContain("hunter2");
  }

  @Test
  void everyCommandsHelpEndsInExamples() {
    assertThat(Main.commandLine().getSubcommands().keySet())
        .contains("publish", "demo")
        .allSatisfy(
            name ->
                assertThat(run(name, "--help").out())
                    .containsPattern("(?s)\nExamples:\n.*pgwarren " + name));
  }

  private Result check(String config) throws IOException {
    return check(config.getBytes(StandardCharsets.UTF_8));
  }

  private Result check(byte[] config) throws IOException {
    return run(
        "check", "--offline", "-c", Files.write(folder.resolve("c.yaml"), config).toString());
  }

  private static Result run(String... args) {
    StringWriter out = new StringWriter();
    StringWriter err = new StringWriter();
    int code = Main.run(Caller.shell(), new PrintWriter(out), new PrintWriter(err), args);
    return new Result(code, out.toString(), err.toString());
  }
}
