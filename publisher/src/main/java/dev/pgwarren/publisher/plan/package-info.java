/** The publisher's decisions. They do no I/O and read no clock. */
@NullMarked
package dev.pgwarren.publisher.plan;

import org.jspecify.annotations.NullMarked;
