package dev.pgwarren.applier.postgres.schema;

import static java.util.stream.Collectors.joining;

import dev.pgwarren.common.catalog.Column;
import dev.pgwarren.common.catalog.TypeDefinition;
import dev.pgwarren.common.table.Sql;
import java.sql.SQLException;
import java.util.HashSet;
import java.util.Map;
import java.util.Objects;
import java.util.Set;

/** Creates and alters enum, domain, composite and range types. */
record TypeSync(Ddl ddl) {
  void create(TypeDefinition type) throws SQLException {
    String name = type.name().sql();
    switch (type.form()) {
      case "enum" ->
          ddl.require(
              "CREATE TYPE "
                  + name
                  + " AS ENUM ("
                  + type.labels().stream()
                      .map(label -> Sql.literal(label.text()))
                      .collect(joining(", "))
                  + ")");
      case "composite" ->
          ddl.require(
              "CREATE TYPE "
                  + name
                  + " AS ("
                  + type.attributes().stream()
                      .map(a -> Sql.name(a.name()) + " " + a.typeAndCollation())
                      .collect(joining(", "))
                  + ")");
      case "domain" -> {
        ddl.require(
            "CREATE DOMAIN "
                + name
                + " AS "
                + type.body()
                + (type.expression() == null ? "" : " DEFAULT " + type.expression())
                + (type.notNull() ? " NOT NULL" : ""));
        for (Map.Entry<String, String> check : type.checks().entrySet()) {
          // One that is not validated may not hold for the rows about to be copied.
          if (!check.getValue().endsWith(" NOT VALID")) {
            ddl.wish(
                "ALTER DOMAIN "
                    + name
                    + " ADD CONSTRAINT "
                    + Sql.name(check.getKey())
                    + " "
                    + check.getValue());
          }
        }
      }
      default -> ddl.require("CREATE TYPE " + name + " AS " + type.body());
    }
  }

  void alter(TypeDefinition old, TypeDefinition type) throws SQLException {
    if (type.form().equals("domain")) {
      alterDomain(old, type);
    } else if (type.form().equals("composite")) {
      alterComposite(old, type);
    } else {
      new EnumSync(ddl, old, type).inBatch();
    }
  }

  private void alterDomain(TypeDefinition old, TypeDefinition type) throws SQLException {
    String alter = "ALTER DOMAIN " + type.name().sql();
    if (!Objects.equals(old.expression(), type.expression())) {
      ddl.wish(
          alter
              + (type.expression() == null
                  ? " DROP DEFAULT"
                  : " SET DEFAULT " + type.expression()));
    }
    if (old.notNull() != type.notNull()) {
      ddl.wish(alter + (type.notNull() ? " SET NOT NULL" : " DROP NOT NULL"));
    }
    for (Map.Entry<String, String> check : old.checks().entrySet()) {
      if (!check.getValue().equals(type.checks().get(check.getKey()))) {
        ddl.wish(alter + " DROP CONSTRAINT IF EXISTS " + Sql.name(check.getKey()));
      }
    }
    for (Map.Entry<String, String> check : type.checks().entrySet()) {
      String add = alter + " ADD CONSTRAINT " + Sql.name(check.getKey()) + " " + check.getValue();
      // The rows that would fail it may be changed by this very batch.
      if (!check.getValue().equals(old.checks().get(check.getKey()))
          && !check.getValue().endsWith(" NOT VALID")
          && ddl.attempt(add) != null) {
        ddl.wish(add + " NOT VALID");
      }
    }
  }

  private void alterComposite(TypeDefinition old, TypeDefinition type) throws SQLException {
    String alter = "ALTER TYPE " + type.name().sql();
    Set<String> present =
        new HashSet<>(
            ddl.session()
                .texts(
                    "SELECT attname FROM pg_attribute WHERE attrelid = to_regclass(?) AND NOT attisdropped",
                    type.name().sql()));
    for (Column was : old.attributes()) {
      Column now =
          type.attributes().stream()
              .filter(a -> a.number() == was.number())
              .findFirst()
              .orElse(null);
      if (now == null && present.remove(was.name())) {
        ddl.require(alter + " DROP ATTRIBUTE " + Sql.name(was.name()));
      } else if (now != null && !present.contains(now.name()) && present.remove(was.name())) {
        ddl.require(
            alter + " RENAME ATTRIBUTE " + Sql.name(was.name()) + " TO " + Sql.name(now.name()));
        present.add(now.name());
      }
    }
    for (Column attribute : type.attributes()) {
      if (present.add(attribute.name())) {
        ddl.require(
            alter
                + " ADD ATTRIBUTE "
                + Sql.name(attribute.name())
                + " "
                + attribute.typeAndCollation());
      }
    }
  }
}
