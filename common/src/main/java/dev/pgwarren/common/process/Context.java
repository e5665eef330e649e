package dev.pgwarren.common.process;

/**
 * What a publisher, applier or relay gets from whoever runs it. Several can run in one JVM, each
 * with a context of its own.
 *
 * @param heap the bytes of the heap that it may count on
 */
public record Context(Shutdown shutdown, Health health, Timings timings, long heap) {
  /** For one that has the JVM to itself. */
  public Context(Shutdown shutdown, Health health) {
    this(shutdown, health, Timings.DEFAULT, Runtime.getRuntime().maxMemory());
  }

  public Metrics metrics() {
    return health.metrics();
  }
}
