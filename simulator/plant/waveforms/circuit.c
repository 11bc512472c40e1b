/* One step of each phase by the backward Euler rule: an EMF behind R and L, into all its loads.
 *
 * Over one step, each branch is a conductance beside a known current, so the terminal voltage
 * follows from one division. The diodes conduct or not by the voltage that there is without them.
 */
#include "circuit.h"

#include <math.h>

/* Per unit of each one's own size. A rectifier of size 1 takes about 1 from a stiff sine. */
#define CAPACITOR_RESISTANCE 0.02
#define RECTIFIER_RESISTANCE 0.04
#define RECTIFIER_LOAD 1.70
#define RECTIFIER_HOLD_S 0.05
#define LEAK 1e-4
/* The lag of an inverter's current. */
#define SOURCE_S 0.0005

static double emf_per_speed(const Circuit *c, double sine, double cosine)
{
    double size = hypot(c->flux_q, c->flux_d);
    double s = size ? (c->flux_q * sine - c->flux_d * cosine) / size : 0, s2 = s * s;
    double third = 3 - 4 * s2, fifth = 5 - 20 * s2 + 16 * s2 * s2; /* sin nφ over sin φ. */
    return M_SQRT2 * size * s * (1 + c->third * third + c->fifth * fifth);
}

/* A triac conducts from its gate to its current's zero. A relay also closes only near a zero. */
static double switch_ballast(const Circuit *c, Phase *p, int gate, int relays, int at_zero)
{
    p->triac = gate || (p->triac && !at_zero);
    if (at_zero) {
        p->relays = relays;
    } else if (fabs(p->voltage) < c->relay_window) {
        p->relays |= relays;
    }
    double conductance = p->triac || p->stuck_fine ? p->fine : 0;
    for (int on = p->relays | p->stuck_stages, i = 0; on && i < MAX_STAGES; on >>= 1, i++) {
        conductance += on & 1 ? p->stages[i] : 0;
    }
    return conductance;
}

/* A consumer joins at any instant, and leaves at a zero of its current. */
static void switch_consumer(Phase *p, int branch, double current)
{
    if (p->wanted[branch] > p->connected[branch] || current * p->branch_currents[branch] <= 0) {
        p->connected[branch] = p->wanted[branch];
    }
    p->branch_currents[branch] = current;
}

static void step_phase(const Circuit *c, Phase *p, double emf, int gate, int relays)
{
    const double *size = p->connected, turn = c->rated_rad_per_s * STEP_S;
    double inertia = c->reactance / turn, source = 1 / fmax(inertia + c->resistance, 1e-6);
    if (p->open) { /* A leak keeps the terminal at a known voltage. */
        source = LEAK;
        emf = p->current = 0;
    }
    double pf = p->coil_power_factor, coil_inertia = sqrt(1 - pf * pf) / turn;
    double coil = size[COIL] / pf / (coil_inertia + pf);
    double coil_held = p->branch_currents[COIL] * coil_inertia / (coil_inertia + pf);
    double capacitor = size[CAPACITOR] / (CAPACITOR_RESISTANCE + turn);
    double own = c->excitation / (CAPACITOR_RESISTANCE + turn);
    double given = 0;
    if (p->wanted_source[0] || p->source[0]) {
        given = p->source[0] * sin(c->rotor_angle) + p->source[1] * cos(c->rotor_angle);
        for (int axis = 0; axis < 2; axis++) {
            p->source[axis] += (p->wanted_source[axis] - p->source[axis]) * STEP_S / SOURCE_S;
        }
    }
    double fed = source * (emf + inertia * p->current) - coil_held + given +
                 (capacitor + own) * p->capacitor_voltage;

    double ballast = switch_ballast(c, p, gate, relays, fed * p->voltage <= 0);
    double half_wave = fed > 0 ? 2 * size[HALF_WAVE] : 0;
    double all = source + ballast + size[RESISTOR] + coil + capacitor + own + half_wave;
    double v = fed / all;
    double bridge = 0, dc = copysign(p->dc_voltage, v);
    if (fabs(v) > p->dc_voltage) {
        bridge = size[RECTIFIER] / RECTIFIER_RESISTANCE;
        v = (fed + bridge * dc) / (all + bridge);
    }

    double currents[BRANCHES] = {
        [RESISTOR] = size[RESISTOR] * v,
        [COIL] = size[COIL] ? coil_held + coil * v : 0,
        [CAPACITOR] = capacitor * (v - p->capacitor_voltage),
        [RECTIFIER] = bridge * (v - dc),
        [HALF_WAVE] = half_wave * v,
    };
    double exciting = own * (v - p->capacitor_voltage);
    p->consumer_current = -given;
    for (int branch = 0; branch < BRANCHES; branch++) {
        p->consumer_current += currents[branch];
        switch_consumer(p, branch, currents[branch]);
    }
    /* Both capacitors follow the voltage even while their size is zero, so they join charged. */
    p->capacitor_voltage += (v - p->capacitor_voltage) * turn / (CAPACITOR_RESISTANCE + turn);
    double charging = fmax(fabs(v) - p->dc_voltage, 0) * RECTIFIER_LOAD / RECTIFIER_RESISTANCE;
    p->dc_voltage += (charging - p->dc_voltage) * STEP_S / RECTIFIER_HOLD_S;
    p->voltage = v;
    p->ballast_current = ballast * v;
    p->current = p->consumer_current + p->ballast_current + exciting;
}

/* With the neutral broken at the generator, its star point floats to where the currents cancel.
 * They are linear in that voltage, so two trial steps find it. */
static double star_point(const Circuit *c, const double *emfs, int gates, int relays)
{
    double sums[2] = {0, 0}, near = 0, apart = 1e-3;
    for (int k = 0; k < 3; k++) {
        near += c->phases[k].voltage / 3;
    }
    for (int trial = 0; trial < 2; trial++) {
        for (int k = 0; k < 3; k++) {
            Phase copy = c->phases[k];
            step_phase(c, &copy, emfs[k] + near + trial * apart, gates >> k & 1, relays);
            sums[trial] += copy.current + LEAK * copy.voltage;
        }
    }
    return near - sums[0] * apart / fmax(sums[1] - sums[0], LEAK * apart);
}

void circuit_step(Circuit *c, int gates, int relays)
{
    double before = c->phases[0].voltage;
    c->time_s += STEP_S;
    c->rotor_angle = fmod(c->rotor_angle + c->speed * c->rated_rad_per_s * STEP_S, 2 * M_PI);
    Row row = {.rotor_angle = c->rotor_angle};
    double sines[3], cosines[3], fluxes[3], emfs[3];
    for (int k = 0; k < c->phase_count; k++) {
        double angle = c->rotor_angle - (c->reversed ? -k : k) * 2 * M_PI / 3;
        sines[k] = sin(angle);
        cosines[k] = cos(angle);
        fluxes[k] = emf_per_speed(c, sines[k], cosines[k]);
        emfs[k] = c->speed * fluxes[k];
    }
    double shift = c->neutral_open ? star_point(c, emfs, gates, relays) : 0;
    for (int k = 0; k < c->phase_count; k++) {
        Phase *p = &c->phases[k];
        double sine = sines[k], cosine = cosines[k], flux = fluxes[k];
        step_phase(c, p, emfs[k] + shift, gates >> k & 1, relays);
        /* The Park transform. A single winding leaves a ripple at twice the frequency in these. */
        c->sum_id -= M_SQRT2 * p->current * cosine / c->phase_count;
        c->sum_iq += M_SQRT2 * p->current * sine / c->phase_count;
        /* The rated power is that at the terminals, so the turbine also gives what the exciting
         * capacitors lose, as it does the windings' losses. */
        double loss = c->speed * c->excitation * CAPACITOR_RESISTANCE * p->voltage * p->voltage;
        c->sum_torque += (flux * p->current - loss) / c->phase_count;
        row.voltages[k] = p->voltage;
        row.consumer_currents[k] = p->consumer_current;
        row.ballast_currents[k] = p->ballast_current;
    }
    c->steps++;
    if (c->row_count < c->row_capacity) {
        c->rows[c->row_count++] = row;
    }
    double now = c->phases[0].voltage;
    if (before * now < 0 && c->time_s > c->blind_until_s && !c->crossed_s) {
        c->crossed_s = c->time_s - STEP_S * now / (now - before);
    }
}

/* With the switches held as they are, for `steps` or until a crossing. */
void circuit_run(Circuit *c, int gates, int relays, int steps)
{
    while (steps-- > 0 && !c->crossed_s) {
        circuit_step(c, gates, relays);
    }
}
