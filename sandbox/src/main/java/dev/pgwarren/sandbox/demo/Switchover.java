package dev.pgwarren.sandbox.demo;

import dev.pgwarren.sandbox.postgres.Db;
import dev.pgwarren.sandbox.postgres.PostgresServer;
import dev.pgwarren.sandbox.postgres.Role;

/** Gives the shop an application, and moves that to the standby. */
record Switchover(Shop shop) {
  private static final Role TILL = new Role("till", PostgresServer.PASSWORD);
  private static final String MIGRATION =
      """
      CREATE TABLE audit (who name, what text);
      CREATE FUNCTION audit() RETURNS trigger SECURITY DEFINER LANGUAGE plpgsql
        AS $$ BEGIN INSERT INTO public.audit VALUES (session_user, NEW.name); RETURN NEW; END $$;
      CREATE TRIGGER audit AFTER INSERT ON customers FOR EACH ROW EXECUTE FUNCTION audit();
      ALTER TABLE customers ENABLE ROW LEVEL SECURITY;
      CREATE POLICY irish ON customers TO till USING (country = 'IE');
      CREATE VIEW regulars WITH (security_invoker) AS SELECT name FROM customers ORDER BY id;
      GRANT SELECT, INSERT ON customers, regulars TO till;
      GRANT USAGE ON customers_id_seq TO till;
      """;

  void run() {
    System.out.printf(
        "%nAn application gets its own role, a policy, a view and an audit trigger.%n%s",
        MIGRATION.indent(2));
    shop.primary()
        .asSuperuser()
        .execute("CREATE ROLE till LOGIN PASSWORD '" + TILL.password() + "'");
    shop.primary().execute(MIGRATION);
    use("primary", shop.primary(), "Pier Tearoom");

    System.out.println("\nThe standby has all of that. The role only needs a login there.");
    shop.pgwarren("verify --schema --name standby");
    System.out.println("  standby> ALTER ROLE till LOGIN PASSWORD '***';");
    shop.standby()
        .asSuperuser()
        .execute("ALTER ROLE till LOGIN PASSWORD '" + TILL.password() + "'");
    shop.pgwarren("promote --name standby --dry-run");
    shop.pgwarren("promote --name standby --yes");

    System.out.println("\nThe application runs on the standby, with only its host changed.");
    use("standby", shop.standby(), "Cliff Kiosk");
  }

  private static void use(String label, Db db, String customer) {
    String sql = "INSERT INTO customers (name, country) VALUES ('" + customer + "', 'IE')";
    db.as(TILL).execute(sql);
    System.out.printf("  till@%s> %s;%n", label, sql);
    System.out.println("  regulars: " + String.join(", ", db.as(TILL).query("TABLE regulars")));
    System.out.println("  audit: " + String.join(", ", db.query("SELECT what FROM audit")));
  }
}
