package dev.pgwarren.relay.route;

import java.util.List;

/**
 * Everything that one relay does.
 *
 * @param origin the file that the routes came from, by which an edited route is told from another
 *     relay's
 */
public record RelaySettings(List<Route> routes, String origin) {}
