/* The stator and its loads, per unit of each phase's rated RMS values. circuit.py mirrors this. */
#pragma once

#define STEP_S 10e-6
#define MAX_STAGES 8

/* Consumers, each by the power that it takes at the rated voltage. */
enum { RESISTOR, COIL, CAPACITOR, RECTIFIER, HALF_WAVE, BRANCHES };

typedef struct {
    double wanted[BRANCHES], connected[BRANCHES], branch_currents[BRANCHES];
    double coil_power_factor, capacitor_voltage, dc_voltage;
    double voltage, current, consumer_current, ballast_current;
    double fine, stages[MAX_STAGES];
    double wanted_source[2], source[2]; /* The inverters' current, along the angle's sine and cosine. */
    int triac, relays; /* What conducts. */
    int stuck_fine, stuck_stages, open;
} Phase;

typedef struct {
    double rotor_angle, voltages[3], consumer_currents[3], ballast_currents[3];
} Row;

typedef struct {
    /* Given. */
    int phase_count, reversed, neutral_open, row_capacity;
    double rated_rad_per_s, resistance, reactance, relay_window;
    double speed, flux_q, flux_d, third, fifth;
    double excitation; /* An induction generator's capacitors. */
    double blind_until_s; /* No crossing counts before this. */
    Row *rows;
    /* Worked out. The reader clears the sums, the counts and `crossed_s`. */
    int steps, row_count;
    double time_s, crossed_s, rotor_angle, sum_id, sum_iq, sum_torque;
    Phase phases[3];
} Circuit;

/* `gates` has a bit for each phase's triac, and `relays` one for each stage. */
void circuit_step(Circuit *circuit, int gates, int relays);
