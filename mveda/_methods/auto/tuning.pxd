# The fields of `Tuning` in tuning.py, which explains them.

cdef struct Tuning:
    double most_ordered, most_choices
    double surrogate_budget, surrogate_batches, least_surrogate, round_sweeps, least_round
    double short_sweeps, round_growth, outlook, sampling_share, sampling_sweeps, scarce_share
    double scarce_sweeps, finish_share, polish_sweeps, mixing_sweeps, mixing_growth
    double generation_factor, variables_per_point, walk_batches, widest_walk, follow_steps
    double follow_delay
    double tied_share, stalled_share, coverable_variables, stall_sweeps, continuous_moves
    double choice_patience, stall_batches, region, refining_weight, last_exploration
    double wide_share, wide_variables, wide_results
    double learning_rate, largest_rate, recent
    double heat, last_heat, leaps, bases, misses, few_trials, least_favour, disfavour
    double least_disfavour, back_from_better, back_from_equal, least_swaps, most_swaps, partners
    double first_successes, successes, near_steps, longest_reach, reach_growth, reach_shrinkage
    double reach_range, merger_share, move_lifetime, merger_growth, merger_shrinkage, only_better
    double style_trials, style_greed, style_breadth, tie_merit, move_draws
    double metric_weight, metric_spread, from_best, by_crossing
    double design_points, design_draws, least_fitted, work_per_point, high_effort, fit_steps
    double refit_after, skew, tail, usual_weight, distance_weight, difference_weight, selected
    double hinted_distance, hinted_difference, hint_spread, trend_damping
    double model_delay, failure_cost, failure_skill, skill, outlier_skill, doubt_points
    double candidates, waves, from_frequencies, from_elite, by_difference, to_frequent_value
    double another_change, longest_step, step_range, step_jitter, onto_bound
    double least_ties, tied_parents, tie_trials, rare_draws, ridge_candidates
    double boldness, separation, separation_range, neighbourhood
    double local_share, local_fading, local_points, points_per_variable, local_fit_steps
    double local_boldness, local_step, local_radius, local_shrinkage
    double loud_noise
    double front_margin, front_rate
    double widening, draws, rays, listed, least_span, far_share, far_margin, blind_share
    double slight_gain, least_plateau
    double walker_share, walker_heat, walker_sweeps, on_a_ray, weight_jitter, mate_draws, crossover
    double another_move, fresh_attempts, ordered_steps, front_step_range, most_moves, optimism
    double effect_noise
