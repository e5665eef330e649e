/**
 * What end-to-end tests share. They are named {@code *IT} (or {@code *Test}), and run in {@code mvn
 * verify}, in several JVMs at once, when the program is packaged.
 *
 * <pre>
 * mvn -q -B verify -pl e2e -am -Dit.test=DemoIT    one class (or Class#method), no unit tests
 * mvn -q -B verify -Psoak                          only the tests tagged "soak"
 * </pre>
 *
 * <p>A test class registers a {@link dev.pgwarren.e2e.harness.Rig}, which supplies databases and
 * processes and clears them away:
 *
 * <pre>
 * &#64;RegisterExtension final Rig rig = new Rig();
 *
 * Db primary = rig.primary();
 * Db replica = rig.replica();
 * Child publisher = rig.pgwarren("publish", "--primary", primary.url(), ...).start();
 * Contents.of(primary, replica).awaitEqual(); // dev.pgwarren.sandbox.compare
 * </pre>
 *
 * <p>pgwarren runs in the test's JVM, with shorter intervals. A test that kills it, signals it or
 * needs its working folder asks for a process with {@link dev.pgwarren.e2e.harness.Launch#forked};
 * {@code -Dpgwarren.fork=true} makes every run one.
 *
 * <p>Switches, as {@code -Dpgwarren.sandbox.NAME} or {@code PGWARREN_SANDBOX_NAME}:
 *
 * <ul>
 *   <li>{@code postgres}: docker, embedded or installed
 *   <li>{@code broker}: docker, installed or embedded
 *   <li>{@code strict}: true fails a test that would be skipped for want of a program
 * </ul>
 */
@NullMarked
package dev.pgwarren.e2e.harness;

import org.jspecify.annotations.NullMarked;
