package dev.pgwarren.publisher.batch;

import dev.pgwarren.publisher.plan.Batch;

/** The batches after {@code from}, up to {@code to}, read as one. */
public record Span(Batch from, Batch to, Batch.Size size) {
  /** A batch that changes the catalog is never joined with another. */
  public boolean defines() {
    return to.catalogVersion() > from.number();
  }
}
