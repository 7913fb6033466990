/* Modbus TCP devices made of libmodbus: `devices FIRST_PORT COUNT LOG [failing]`.
 *
 * Each has 50 float32 temperatures, to 0.1 degree, with a slow swing and noise. LOG gets the device and the
 * monotonic time of each request, so that lateness is seen from outside the poller. With `failing`, one
 * request in five is dropped, ignored or answered with garbage.
 */
#include <math.h>
#include <modbus/modbus.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/epoll.h>
#include <sys/socket.h>
#include <time.h>
#include <unistd.h>

enum { POINTS = 50, LISTENER = 1 << 30 };
static const double SWING = 5, SWING_SECONDS = 1200, NOISE = 0.5;

static double now(void) {
    struct timespec time;
    clock_gettime(CLOCK_MONOTONIC, &time);
    return time.tv_sec + time.tv_nsec / 1e9;
}

static void measure(uint16_t *registers, double time) {
    for (int point = 0; point < POINTS; point++) {
        double gauss = sqrt(-2 * log(1 - drand48())) * cos(2 * M_PI * drand48());
        float value = round(10 * (1500 + SWING * sin(2 * M_PI * time / SWING_SECONDS + point) + NOISE * gauss)) / 10;
        uint32_t bits;
        memcpy(&bits, &value, sizeof bits);
        registers[2 * point] = bits >> 16;
        registers[2 * point + 1] = bits;
    }
}

static void watch(int events, int socket, uint32_t tag) {
    struct epoll_event event = {.events = EPOLLIN, .data.u64 = (uint64_t)tag << 32 | socket};
    epoll_ctl(events, EPOLL_CTL_ADD, socket, &event);
}

int main(int argc, char **argv) {
    if (argc < 4) return 2;
    int first_port = atoi(argv[1]), count = atoi(argv[2]), failing = argc > 4, events = epoll_create1(0);
    FILE *requests = fopen(argv[3], "w");
    modbus_mapping_t *map = modbus_mapping_new(0, 0, 2 * POINTS, 0);
    modbus_t *bus = NULL;
    for (int device = 0; device < count; device++) {
        int listener = modbus_tcp_listen(bus = modbus_new_tcp("127.0.0.1", first_port + device), 8);
        if (listener < 0) {
            perror("listen");
            return 1;
        }
        watch(events, listener, LISTENER | device);
    }
    puts("ready");
    fflush(stdout);
    for (;;) {
        struct epoll_event ready[256];
        int waiting = epoll_wait(events, ready, 256, -1);
        double time = now();
        for (int n = 0; n < waiting; n++) {
            int socket = (uint32_t)ready[n].data.u64, tag = ready[n].data.u64 >> 32;
            if (tag & LISTENER) {
                watch(events, accept(socket, NULL, NULL), tag & ~LISTENER);
                continue;
            }
            /* modbus_receive would use select(), which ends at 1,024 files. A read request is 12 bytes. */
            uint8_t request[12];
            int fault = failing ? lrand48() % 15 : -1;
            if (recv(socket, request, sizeof request, MSG_WAITALL) < (int)sizeof request || fault == 0) {
                close(socket);
                continue;
            }
            fprintf(requests, "%d %.6f\n", tag, time);
            if (fault == 1) send(socket, "not Modbus at all", 17, MSG_NOSIGNAL);
            if (fault == 1 || fault == 2) continue;
            measure(map->tab_registers, time);
            modbus_set_socket(bus, socket);
            modbus_reply(bus, request, sizeof request, map);
        }
        fflush(requests);
    }
}
