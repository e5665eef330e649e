package dev.pgwarren.sandbox.demo;

import dev.pgwarren.sandbox.compare.Contents;
import dev.pgwarren.sandbox.host.SandboxException;
import dev.pgwarren.sandbox.host.Wait;
import java.time.Duration;
import java.util.stream.Collectors;

/** Changes the shop's primary, and shows what each replica then holds. */
final class Tour {
  private static final Duration PATIENCE = Duration.ofMinutes(2);

  private final Shop shop;
  private final Contents standby;
  private final Contents germany;

  Tour(Shop shop) {
    this.shop = shop;
    standby = Contents.of(shop.primary(), shop.standby());
    germany =
        Contents.of(shop.primary(), shop.germany())
            .tables("products")
            .queries("SELECT * FROM customers WHERE country = 'DE'", "SELECT * FROM customers");
  }

  void run() {
    String customers = "SELECT name FROM customers ORDER BY id";
    System.out.println("\nThe empty replicas get the tables and their rows.");
    show(customers);
    change(
        "A new customer reaches both replicas.",
        "INSERT INTO customers (name, country) VALUES ('Harbour Deli', 'DE')",
        customers);
    change(
        "A customer who moves abroad leaves the filtered replica.",
        "UPDATE customers SET country = 'FR' WHERE name = 'Linden Cafe'",
        customers);
    change(
        "A transaction arrives whole.",
        "BEGIN; DELETE FROM orders WHERE product = 2; DELETE FROM products WHERE id = 2;"
            + " UPDATE products SET price = 35 WHERE id = 1; COMMIT",
        "SELECT name || ' at ' || price FROM products ORDER BY id");

    System.out.println("\nThe kiosk keeps the products in a SQLite file.");
    shop.pgwarren("wait --name kiosk");
    System.out.println(
        "  kiosk: "
            + String.join(
                ", ",
                shop.kiosk().query("SELECT name || ' at ' || price FROM products ORDER BY id")));

    System.out.println("\nComparing every replicated row with the primary:");
    System.out.printf("  standby: %d rows, equal%n", standby.assertEqual());
    System.out.printf("  germany: %d rows, equal%n", germany.assertEqual());
  }

  private void change(String point, String sql, String query) {
    System.out.printf("%n%s%n  primary> %s;%n", point, sql);
    shop.primary().execute(sql);
    show(query);
  }

  private void show(String query) {
    boolean arrived =
        Wait.until(
            PATIENCE,
            () -> {
              shop.checkProcesses();
              return standby.areEqual() && germany.areEqual();
            });
    if (!arrived) {
      throw new SandboxException(
          shop.processes().stream()
              .map(process -> process + "\n" + process.log())
              .collect(Collectors.joining("\n", "the replicas did not catch up\n", "")));
    }
    System.out.println("  standby: " + String.join(", ", shop.standby().query(query)));
    System.out.println("  germany: " + String.join(", ", shop.germany().query(query)));
  }
}
