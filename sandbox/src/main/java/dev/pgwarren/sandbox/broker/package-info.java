/**
 * Throwaway AMQP brokers. {@code -Dpgwarren.sandbox.broker=docker|installed|embedded} forces the
 * kind; with {@code embedded}, the installed RabbitMQ counts as missing.
 */
@NullMarked
package dev.pgwarren.sandbox.broker;

import org.jspecify.annotations.NullMarked;
