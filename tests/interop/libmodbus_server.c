/* A Modbus server made of libmodbus alone: `libmodbus_server tcp PORT` or `libmodbus_server rtu DEVICE`. */
#include <modbus/modbus.h>
#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static modbus_mapping_t *plant(void) {
    modbus_mapping_t *map = modbus_mapping_new(2000, 16, 300, 20);
    uint16_t *holding = map->tab_registers;
    int32_t negative = -123456789;
    int64_t wide = 1234567890123456;
    uint32_t pulses = 4000000000;
    modbus_set_float(1512.5f, holding + 0); /* low word first */
    MODBUS_SET_INT32_TO_INT16(holding, 2, negative);
    MODBUS_SET_INT64_TO_INT16(holding, 4, wide);
    holding[8] = 0x8000;
    holding[9] = 1 << 3;
    for (int at = 100; at < 300; at++) holding[at] = 7 * at;
    MODBUS_SET_INT32_TO_INT16(map->tab_input_registers, 16, pulses);
    for (int at = 0; at < 2000; at++) map->tab_bits[at] = at % 3 == 0;
    map->tab_input_bits[9] = 1;
    return map;
}

int main(int argc, char **argv) {
    if (argc != 3) return 2;
    int tcp = strcmp(argv[1], "tcp") == 0;
    modbus_t *bus = tcp ? modbus_new_tcp("127.0.0.1", atoi(argv[2])) : modbus_new_rtu(argv[2], 19200, 'N', 8, 1);
    modbus_mapping_t *map = plant();
    modbus_set_slave(bus, 7);
    modbus_set_response_timeout(bus, 0, 50000); /* it sleeps this long before some exceptions */
    int listener = tcp ? modbus_tcp_listen(bus, 1) : modbus_connect(bus);
    if (listener < 0) {
        perror(argv[2]);
        return 1;
    }
    puts("ready");
    fflush(stdout);
    for (;;) {
        if (tcp && modbus_tcp_accept(bus, &listener) < 0) return 1;
        uint8_t request[MODBUS_MAX_ADU_LENGTH];
        int length;
        while ((length = modbus_receive(bus, request)) >= 0 || errno == ETIMEDOUT || errno >= MODBUS_ENOBASE)
            if (length > 0) modbus_reply(bus, request, length, map);
        if (!tcp) return 1;
        modbus_close(bus);
    }
}
