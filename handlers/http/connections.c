#include "handlers/http/connections.h"

#include "base/clock.h"

#include <arpa/inet.h>
#include <netinet/tcp.h>
#include <poll.h>
#include <sys/syscall.h>
#include <unistd.h>

enum { REFUSED_IDLE_SECONDS = 5 };

static size_t count_from(const struct connections *list, const char *client)
{
    size_t count = 0;
    for (const struct connection *other = list->first; other; other = other->next)
        count += !other->passed_limit && strcmp(other->client, client) == 0;
    return count;
}

void connections_add(struct connections *list, struct connection *connection, int socket,
                     const struct sockaddr *client, const struct server_limits *limits)
{
    *connection = (struct connection){.socket = socket, .since = clock_steady()};
    const void *address = &((const struct sockaddr_in *)(const void *)client)->sin_addr;
    if (client->sa_family == AF_INET6)
        address = &((const struct sockaddr_in6 *)(const void *)client)->sin6_addr;
    inet_ntop(client->sa_family, address, connection->client, sizeof connection->client);

    pthread_mutex_lock(&list->lock);
    if (list->count >= limits->connections) {
        connection->passed_limit = "connections";
        connection->limit = limits->connections;
    } else if (list->count >= limits->client_connections &&
               count_from(list, connection->client) >= limits->client_connections) {
        connection->passed_limit = "client-connections";
        connection->limit = limits->client_connections;
    } else {
        list->count++;
    }
    connection->next = list->first;
    if (list->first)
        list->first->previous = connection;
    list->first = connection;
    pthread_mutex_unlock(&list->lock);
}

void connections_remove(struct connections *list, struct connection *connection)
{
    pthread_mutex_lock(&list->lock);
    *(connection->previous ? &connection->previous->next : &list->first) = connection->next;
    if (connection->next)
        connection->next->previous = connection->previous;
    list->count -= !connection->passed_limit;
    pthread_mutex_unlock(&list->lock);
}

bool connection_is_gone(const struct connection *connection)
{
    return poll(&(struct pollfd){.fd = connection->socket, .events = POLLRDHUP}, 1, 0) > 0;
}

/* By system call: ThreadSanitizer takes libc's connect() for making a new descriptor, and reports a
 * race with the thread that is using this one. */
void connection_reset(const struct connection *connection)
{
    /* Linux's way to abort a TCP connection whose descriptor another thread still uses. */
    const struct sockaddr nowhere = {.sa_family = AF_UNSPEC};
    if (syscall(SYS_connect, connection->socket, &nowhere, sizeof nowhere) != 0)
        shutdown(connection->socket, SHUT_RDWR);
}

/* The kernel knows when bytes last moved, so sending and receiving keep no account of their own. */
static bool has_stalled(const struct connection *connection, size_t seconds)
{
    struct tcp_info info;
    socklen_t size = sizeof info;
    return getsockopt(connection->socket, IPPROTO_TCP, TCP_INFO, &info, &size) == 0 &&
           info.tcpi_last_data_sent / 1000 >= seconds && info.tcpi_last_data_recv / 1000 >= seconds;
}

void connections_end_idle(struct connections *list, size_t seconds)
{
    int64_t now = clock_steady();
    pthread_mutex_lock(&list->lock);
    for (struct connection *connection = list->first; connection; connection = connection->next) {
        size_t allowed = connection->passed_limit ? REFUSED_IDLE_SECONDS : seconds;
        enum phase phase = connection->phase;
        if (now - connection->since < (int64_t)allowed * 1000000)
            continue;
        if (phase == PHASE_WAITING)
            shutdown(connection->socket, SHUT_RDWR);
        else if (connection->passed_limit ||
                 (phase == PHASE_TRANSFER && has_stalled(connection, allowed)))
            connection_reset(connection);
    }
    pthread_mutex_unlock(&list->lock);
}

void connections_reset_busy(struct connections *list)
{
    pthread_mutex_lock(&list->lock);
    for (struct connection *connection = list->first; connection; connection = connection->next) {
        if (connection->phase != PHASE_WAITING)
            connection_reset(connection);
    }
    pthread_mutex_unlock(&list->lock);
}
