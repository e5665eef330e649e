package dev.pgwarren.relay.route;

import java.time.Duration;
import java.util.List;

/**
 * Everything that one relay does.
 *
 * @param origin the file that the routes came from, by which an edited route is told from another
 *     relay's
 * @param retireAfter how long a route that no relay serves goes on collecting events
 */
public record RelaySettings(List<Route> routes, String origin, Duration retireAfter) {}
