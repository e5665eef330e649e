/** The work that is measured. Each round ends by comparing the replicas with the primary. */
@NullMarked
package dev.pgwarren.bench.workload;

import org.jspecify.annotations.NullMarked;
