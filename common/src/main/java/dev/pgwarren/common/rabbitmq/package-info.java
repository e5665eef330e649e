/** The transport through RabbitMQ, and the preflight of its users' permissions. */
@NullMarked
package dev.pgwarren.common.rabbitmq;

import org.jspecify.annotations.NullMarked;
