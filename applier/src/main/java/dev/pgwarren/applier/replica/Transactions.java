package dev.pgwarren.applier.replica;

/** A replica's transactions. */
public interface Transactions {
  /** How many locks a transaction may plan to take, as {@code Stages} counts them. */
  int capacity();

  void begin();

  void commit();

  /** Ends the open transaction, if there is one. */
  void rollback();
}
