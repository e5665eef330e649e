package dev.pgwarren.sandbox.host;

import java.util.List;
import java.util.Locale;

/** The sandbox's switches: {@code -Dpgwarren.sandbox.NAME}, else {@code PGWARREN_SANDBOX_NAME}. */
public final class Settings {
  private Settings() {}

  /** Returns the switch's value, which must be one of the choices. The first is the default. */
  public static String choice(String name, String... choices) {
    String variable = "PGWARREN_SANDBOX_" + name.toUpperCase(Locale.ROOT);
    String value =
        System.getProperty(
            "pgwarren.sandbox." + name, System.getenv().getOrDefault(variable, choices[0]));
    if (!List.of(choices).contains(value)) {
      throw new SandboxException(
          "pgwarren.sandbox.%s (%s) is \"%s\"; choose from %s"
              .formatted(name, variable, value, String.join(", ", choices)));
    }
    return value;
  }
}
