// What is wired to the design's eight pins, one clock cycle at a time. circuit.py describes it, and sets it up.

#include <cstdint>

struct Circuit {
    static constexpr uint64_t CLOCK = 1, START = 8, ALL = 15;

    uint64_t jumpers, falling_edge, clock_step, marks_start, needs_no_run;
    const uint8_t *stimulus;
    uint64_t stimulus_size, stimulus_used;
    uint64_t *changes;
    uint64_t change_count;
    uint64_t cycle, clock_phase, clock_before, has_moved_on, outputs_before;

    // Takes the outputs as a cycle has left them, and returns the inputs for the next.
    uint64_t answer(uint64_t levels, uint64_t driven, bool running) {
        levels &= driven;
        uint64_t outputs = driven << 4 | levels;
        if (outputs != outputs_before)
            changes[change_count++] = cycle << 8 | outputs;
        outputs_before = outputs;
        cycle++;

        running |= needs_no_run;
        if (running)
            clock_phase += clock_step;
        uint64_t clock = clock_step ? clock_phase >> 63 : levels & CLOCK;
        uint64_t inputs = ALL;
        if (stimulus) {
            if (running && clock != clock_before && clock != falling_edge) {
                stimulus_used++;
                has_moved_on = true;
            }
            inputs = CLOCK | stimulus[stimulus_used] | (marks_start && running && !has_moved_on ? START : 0);
        }
        clock_before = clock;
        if (clock_step)
            inputs = (inputs & ~CLOCK) | clock;
        return (inputs & ~jumpers) | ((levels | ~driven) & jumpers);
    }
};
