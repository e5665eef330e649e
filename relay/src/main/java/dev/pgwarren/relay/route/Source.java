package dev.pgwarren.relay.route;

import dev.pgwarren.common.table.TableName;
import dev.pgwarren.common.table.TablePatterns;
import java.util.Collections;
import java.util.EnumSet;
import java.util.Set;

/** Where a route's payloads come from. */
public sealed interface Source {
  /** The config key that chooses this source; also stored in the database. */
  String kind();

  String name();

  /** Plain NOTIFY on a case-sensitive channel. */
  record Listen(String name) implements Source {
    @Override
    public String kind() {
      return "listen";
    }
  }

  /** Calls of {@code pgwarren.emit}. */
  record Emitted(String name) implements Source {
    @Override
    public String kind() {
      return "event";
    }
  }

  /** Changes to a table's rows. */
  record Table(TableName table, Set<Operation> operations, Body body) implements Source {
    public Table {
      operations = Collections.unmodifiableSet(EnumSet.copyOf(operations));
    }

    @Override
    public String kind() {
      return "table";
    }

    @Override
    public String name() {
      return table.toString();
    }
  }

  /**
   * Changes to the rows of every table that the patterns select, a transaction at a time.
   *
   * @param snapshot whether each table's existing rows are sent first
   * @param notices whether consumers are told of a table's columns, and of a snapshot's end
   * @param truncates whether truncations are sent, where deletes are
   */
  record Tables(
      TablePatterns tables,
      Set<Operation> operations,
      Body body,
      boolean snapshot,
      boolean notices,
      Values values,
      boolean truncates)
      implements Source {
    public Tables {
      operations = Collections.unmodifiableSet(EnumSet.copyOf(operations));
    }

    /** With no notices, PostgreSQL's values, and truncations. */
    public Tables(TablePatterns tables, Set<Operation> operations, Body body, boolean snapshot) {
      this(tables, operations, body, snapshot, false, Values.POSTGRES, true);
    }

    @Override
    public String kind() {
      return "tables";
    }

    @Override
    public String name() {
      return String.join(",", tables.texts());
    }
  }

  /** A kind of change to a row. */
  enum Operation {
    INSERT,
    UPDATE,
    DELETE
  }

  /** How a feed spells values: as {@code row_to_json} does, or as Debezium does by default. */
  enum Values {
    POSTGRES,
    DEBEZIUM
  }

  /** The row alone, or the operation with both images of the row. */
  enum Body {
    ROW,
    CHANGE,
    /** Debezium's envelope, without schemas. Only for {@link Tables}. */
    DEBEZIUM
  }
}
