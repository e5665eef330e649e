package dev.pgwarren.publisher.capture;

/** How a primary's row changes reach the log. */
public enum CaptureKind {
  /** Triggers write them, in the writer's transaction. */
  TRIGGERS,
  /** The publisher decodes them from WAL, for each table that allows it. */
  WAL
}
