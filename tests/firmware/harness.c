/* Runs the board's firmware in simavr at the pace of the wall clock, with a rig modelled at its pins.
 *
 *     harness MCU FIRMWARE.elf PORT_FD SEED
 *
 * PORT_FD is a pseudo-terminal's master. Each line "NAME NUMBER" on stdin changes the rig, and is answered
 * with a line of JSON that describes the pins. The program ends when stdin does.
 */
#include <fcntl.h>
#include <poll.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>
#include <unistd.h>

#include <simavr/avr_adc.h>
#include <simavr/avr_extint.h>
#include <simavr/avr_ioport.h>
#include <simavr/avr_uart.h>
#include <simavr/sim_avr.h>
#include <simavr/sim_elf.h>

#define HZ 16000000
#define COUNTS_PER_NEWTON 20000
#define STEPS_PER_COUNT 2
#define SLIDES_FOR 0.05 /* seconds after a step */
#define SLICE 0.002

/* Arduino's pins 2 to 12, and A5. */
enum { ENCODER_A, ENCODER_B, DATA_1, CLOCK_1, PWM, DATA_2, CLOCK_2, STEP, DIRECTION, ENABLE, STOP, RELAY, PINS };

static const struct board {
    const char *mcu, *pins[PINS];
    int pwm_control, pwm_compare; /* the addresses of TCCRnA and OCRnA */
} BOARDS[] = {
    {"atmega328p", {"D2", "D3", "D4", "D5", "D6", "D7", "B0", "B1", "B2", "B3", "B4", "C5"}, 0x44, 0x47},
    {"atmega2560", {"E4", "E5", "G5", "E3", "H3", "H4", "H5", "H6", "B4", "B5", "B6", "F5"}, 0xA0, 0xA8},
}, *board;

enum { SOUND, UNPLUGGED, SHORTED };

static struct hx711 {
    int data, clock, zero, pulses, is_high;
    double rate, fault, due, rose;
    long word, conversions;
} cells[] = {{DATA_1, CLOCK_1, 3000, 25, .rate = 80}, {DATA_2, CLOCK_2, -5000, 25, .rate = 10}};

static avr_t *avr;
static void (*reset_core)(avr_t *);
static int port, levels[PINS], is_input[PINS], was_reset, uart_is_full, step_is_high, heading, hangs;
static double load, mu, stop_open, origin, last_step = -1, last_byte = -1, stop_opened = -1;
static long steps, pulses, count, resets, power_downs;
static unsigned char sent[4096];
static size_t unsent;

static double wall(void) {
    struct timespec t;
    clock_gettime(CLOCK_MONOTONIC, &t);
    return t.tv_sec + t.tv_nsec * 1e-9;
}

/* The chip's time, counted from the same origin as the wall clock's. */
static double now(void) { return origin + (double)avr->cycle / HZ; }

static int bit_of(int pin) { return board->pins[pin][1] - '0'; }

static avr_irq_t *irq_of(int pin) {
    return avr_io_getirq(avr, AVR_IOCTL_IOPORT_GETIRQ(board->pins[pin][0]), bit_of(pin));
}

/* An output's level, or -1 while it floats. */
static int level_of(int pin) {
    avr_ioport_state_t state;
    avr_ioctl(avr, AVR_IOCTL_IOPORT_GETSTATE(board->pins[pin][0]), &state);
    return state.ddr >> bit_of(pin) & 1 ? state.port >> bit_of(pin) & 1 : -1;
}

/* Without the external level, simavr would let the pull-up win at each write to the port. */
static void drive(int pin, int level) {
    avr_ioport_external_t outside = {.name = board->pins[pin][0]};
    levels[pin] = level;
    is_input[pin] = 1;
    for (int other = 0; other < PINS; other++)
        if (is_input[other] && board->pins[other][0] == outside.name) {
            outside.mask |= 1 << bit_of(other);
            outside.value |= levels[other] << bit_of(other);
        }
    avr_ioctl(avr, AVR_IOCTL_IOPORT_SET_EXTERNAL(outside.name), &outside);
    avr_raise_irq(irq_of(pin), level);
}

static void drive_data(struct hx711 *cell, int level) {
    drive(cell->data, cell->fault == SOUND ? level : cell->fault == UNPLUGGED);
}

static void convert(struct hx711 *cell) {
    if (now() < cell->due || (cell->pulses > 0 && cell->pulses < 25)) return;
    double friction = now() - last_step < SLIDES_FOR ? heading * mu * load : 0;
    double counts = cell->zero + COUNTS_PER_NEWTON * (cell == cells ? friction : load) + rand() % 41 - 20;
    cell->word = counts > 0x7FFFFF ? 0x7FFFFF : counts < -0x800000 ? -0x800000 : (long)counts;
    cell->due = (now() - cell->due > 1 / cell->rate ? now() : cell->due) + 1 / cell->rate;
    cell->pulses = 0;
    cell->conversions++;
    drive_data(cell, 0);
}

static void on_clock(avr_irq_t *irq, uint32_t level, void *param) {
    struct hx711 *cell = param;
    if (!!level == cell->is_high) return;
    if ((cell->is_high = !!level)) {
        cell->rose = now();
        cell->pulses++;
        drive_data(cell, cell->pulses > 24 || cell->word >> (24 - cell->pulses) & 1);
    } else if (now() - cell->rose > 60e-6) {
        power_downs++;
    }
}

static void move_encoder(long to) {
    count = to;
    drive(ENCODER_A, (count + 1) >> 1 & 1);
    drive(ENCODER_B, count >> 1 & 1);
}

static void on_step(avr_irq_t *irq, uint32_t level, void *param) {
    if (!!level == step_is_high || !(step_is_high = !!level)) return;
    pulses++;
    last_step = now();
    if (level_of(ENABLE) != 0) return;
    heading = level_of(DIRECTION) == 1 ? -1 : 1;
    steps += heading;
    if (steps % STEPS_PER_COUNT == 0) move_encoder(count + heading);
}

static void on_byte(avr_irq_t *irq, uint32_t value, void *param) {
    if (unsent < sizeof sent) sent[unsent++] = value;
}

static void on_flow(avr_irq_t *irq, uint32_t value, void *is_full) { uart_is_full = is_full != NULL; }

static avr_irq_t *uart(int which) { return avr_io_getirq(avr, AVR_IOCTL_UART_GETIRQ('0'), which); }

static void exchange_bytes(void) {
    unsigned char byte;
    ssize_t ignored = unsent ? write(port, sent, unsent) : 0; /* What nobody reads is lost, as on a wire. */
    (void)ignored;
    unsent = 0;
    while (!uart_is_full && read(port, &byte, 1) == 1) {
        avr_raise_irq(uart(UART_IRQ_INPUT), byte);
        last_byte = now();
    }
}

static void on_reset(avr_t *chip) {
    if (reset_core) reset_core(chip);
    was_reset = 1;
    resets++;
}

/* A reset clears simavr's record of the inputs, and it ignores a level that has not changed. */
static void reconnect(void) {
    uint32_t no_flags = 0;
    avr_ioctl(avr, AVR_IOCTL_UART_SET_FLAGS('0'), &no_flags);
    /* Otherwise simavr looks at a low interrupt pin in each cycle, and cannot keep up with the wall clock. */
    for (int i = 0; i < EXTINT_COUNT; i++) avr_extint_set_strict_lvl_trig(avr, i, 0);
    for (int pin = 0; pin < PINS; pin++)
        if (is_input[pin]) {
            drive(pin, !levels[pin]);
            drive(pin, !levels[pin]);
        }
    for (int i = 0; i < 2; i++) {
        cells[i].pulses = 25;
        drive_data(&cells[i], 1);
    }
    was_reset = uart_is_full = 0;
}

/* Sends the main program into an endless loop. Its interrupts go on, and so do the steps. */
static void hang(void) {
    avr->pc = 0x7000;
    avr->flash[avr->pc] = 0xFF, avr->flash[avr->pc + 1] = 0xCF; /* rjmp to itself */
    hangs = 0;
}

static void set_analog(int input, int millivolts) {
    avr_raise_irq(avr_io_getirq(avr, AVR_IOCTL_ADC_GETIRQ, ADC_IRQ_ADC0 + input), millivolts);
}

static void obey(const char *name, double number) {
    if (!strcmp(name, "load")) load = number;
    else if (!strcmp(name, "mu")) mu = number;
    else if (!strcmp(name, "cell_1")) cells[0].fault = number, drive_data(&cells[0], 1);
    else if (!strcmp(name, "cell_2")) cells[1].fault = number, drive_data(&cells[1], 1);
    else if (!strcmp(name, "stop_open")) drive(STOP, stop_open = number), stop_opened = number ? now() : stop_opened;
    else if (!strncmp(name, "analog_", 7)) set_analog(name[7] - '0', number * 1000);
    else if (!strcmp(name, "turn")) move_encoder(count + (long)number);
    else if (!strcmp(name, "reset")) avr_reset(avr);
    else if (!strcmp(name, "hang")) hangs = 1;
    else if (strcmp(name, "look")) exit(2);
}

static void report(void) {
    int modulated = avr->data[board->pwm_control] & 0x80;
    printf("{\"time\": %.6f, \"last_step\": %.6f, \"last_byte\": %.6f, \"stop_opened\": %.6f, \"pulses\": %ld, "
           "\"steps\": %ld, \"count\": %ld, \"enabled\": %d, \"relay\": %d, \"pwm\": %d, \"resets\": %ld, "
           "\"power_downs\": %ld, \"conversions\": [%ld, %ld]}\n",
           now(), last_step, last_byte, stop_opened, pulses, steps, count, level_of(ENABLE) == 0,
           level_of(RELAY) == 1, modulated ? avr->data[board->pwm_compare] : 255 * (level_of(PWM) == 1), resets,
           power_downs, cells[0].conversions, cells[1].conversions);
    fflush(stdout);
}

static void take_an_order(void) {
    struct pollfd input = {.fd = 0, .events = POLLIN};
    char line[100] = "", name[100];
    double number;
    if (poll(&input, 1, 0) < 1) return;
    if (read(0, line, sizeof line - 1) < 1) exit(0);
    if (sscanf(line, "%s %lf", name, &number) != 2) exit(2);
    obey(name, number);
    report();
}

static void never_sleep(avr_t *chip, avr_cycle_count_t cycles) {}

static void stay_quiet(avr_t *chip, const int level, const char *format, va_list arguments) {}

int main(int argc, char **argv) {
    static elf_firmware_t firmware;
    if (argc != 5) return 2;
    avr_global_logger_set(stay_quiet);
    board = &BOARDS[strcmp(argv[1], BOARDS[0].mcu) != 0];
    port = atoi(argv[3]);
    srand(atoi(argv[4]));
    fcntl(port, F_SETFL, O_NONBLOCK);
    if (elf_read_firmware(argv[2], &firmware) || !(avr = avr_make_mcu_by_name(board->mcu))) return 1;
    avr_init(avr);
    firmware.frequency = HZ;
    firmware.vcc = firmware.avcc = firmware.aref = 5000;
    avr_load_firmware(avr, &firmware);
    avr->sleep = never_sleep; /* The loop below keeps the pace. */
    reset_core = avr->reset;
    avr->reset = on_reset;

    avr_irq_register_notify(uart(UART_IRQ_OUTPUT), on_byte, NULL);
    avr_irq_register_notify(uart(UART_IRQ_OUT_XON), on_flow, NULL);
    avr_irq_register_notify(uart(UART_IRQ_OUT_XOFF), on_flow, &uart_is_full);
    avr_irq_register_notify(irq_of(STEP), on_step, NULL);
    for (int i = 0; i < 2; i++) avr_irq_register_notify(irq_of(cells[i].clock), on_clock, &cells[i]);
    for (int i = 0; i < 4; i++) set_analog(i, rand() % 4000);
    reconnect();
    move_encoder(0);
    drive(STOP, 0);

    origin = wall();
    for (;;) {
        for (avr_cycle_count_t end = avr->cycle + SLICE * HZ; avr->cycle < end && !was_reset;) {
            int state = avr_run(avr);
            if (state == cpu_Done || state == cpu_Crashed) return 1;
            if (hangs && state == cpu_Sleeping) hang();
        }
        for (int i = 0; i < 2; i++) convert(&cells[i]);
        exchange_bytes();
        take_an_order();
        if (was_reset) reconnect();
        double early = now() - wall();
        if (early > 0) usleep(early * 1e6);
    }
}
