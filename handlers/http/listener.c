#include "handlers/http/listener.h"

#include "base/number.h"

#include <errno.h>
#include <netdb.h>
#include <unistd.h>

struct endpoint {
    char host[256];
    const char *port;
};

static enum status split(const char *address, struct endpoint *out, struct error *err)
{
    const char *colon = strrchr(address, ':');
    struct slice host = colon ? (struct slice){address, colon - address} : SLICE("127.0.0.1");
    if (host.size > 2 && host.data[0] == '[' && host.data[host.size - 1] == ']')
        host = (struct slice){host.data + 1, host.size - 2};
    if (!host.size)
        host = SLICE("0.0.0.0");
    out->port = colon ? colon + 1 : address;

    int64_t port;
    if (host.size >= sizeof out->host || memchr(host.data, '/', host.size) ||
        !number_parse_integer(slice_of(out->port), &port) || port < 0 || port > 65535)
        return fail(err, ST_INVALID, "'%s' is not HOST:PORT, as in 127.0.0.1:8080", address);
    *(char *)mempcpy(out->host, host.data, host.size) = '\0';
    return ST_OK;
}

enum status listener_check(const char *address, struct error *err)
{
    struct endpoint endpoint;
    return split(address, &endpoint, err);
}

static bool name_socket(struct listener *listener)
{
    struct sockaddr_storage bound = {0};
    socklen_t size = sizeof bound;
    char host[64], port[8];
    if (getsockname(listener->socket, (struct sockaddr *)&bound, &size) != 0 ||
        getnameinfo((struct sockaddr *)&bound, size, host, sizeof host, port, sizeof port,
                    NI_NUMERICHOST | NI_NUMERICSERV) != 0)
        return false;

    char *at = listener->authority;
    if (bound.ss_family == AF_INET6)
        at = stpcpy(stpcpy(stpcpy(at, "["), strcmp(host, "::") == 0 ? "::1" : host), "]");
    else
        at = stpcpy(at, strcmp(host, "0.0.0.0") == 0 ? "127.0.0.1" : host);
    stpcpy(stpcpy(at, ":"), port);
    return true;
}

/* 0, or the system's error number. */
static int bind_to(const struct addrinfo *address, struct listener *out)
{
    const int on = 1;
    out->socket = socket(address->ai_family, SOCK_STREAM | SOCK_CLOEXEC | SOCK_NONBLOCK, 0);
    if (out->socket < 0)
        return errno;
    if (setsockopt(out->socket, SOL_SOCKET, SO_REUSEADDR, &on, sizeof on) == 0 &&
        bind(out->socket, address->ai_addr, address->ai_addrlen) == 0 && name_socket(out))
        return 0;
    int problem = errno;
    close(out->socket);
    return problem;
}

enum status listener_bind(const char *address, struct listener *out, struct error *err)
{
    struct endpoint endpoint;
    TRY(split(address, &endpoint, err));
    struct addrinfo hints = {.ai_socktype = SOCK_STREAM, .ai_flags = AI_NUMERICSERV}, *found;
    int problem = getaddrinfo(endpoint.host, endpoint.port, &hints, &found);
    if (problem)
        return fail(err, ST_INVALID, "cannot listen on %s: %s", address, gai_strerror(problem));

    /* "localhost" has both families, and more clients try IPv4. */
    const struct addrinfo *chosen = found;
    while (chosen->ai_family != AF_INET && chosen->ai_next)
        chosen = chosen->ai_next;
    problem = bind_to(chosen, out);
    freeaddrinfo(found);
    if (problem)
        return fail(err, problem == EADDRINUSE ? ST_EXISTS : ST_IO,
                    "cannot listen on %s: %s; choose another address with --listen", address,
                    strerror(problem));
    return ST_OK;
}
