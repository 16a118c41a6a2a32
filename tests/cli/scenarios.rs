//! `simulate --scenario`, as a department would size its fleet with it.

use crate::support::Site;

#[test]
fn a_scenario_is_reported_and_drawn_for_each_size_of_fleet() {
    let site = Site::new();
    let runs = site.json("simulate --scenario shift-change --mobiles 6,2 --spread 20 -o fleet.svg");
    assert_eq!([&runs[0]["mobiles"], &runs[1]["briefings"]["done"]], [2, 6]);
    for run in &runs {
        assert!(run["all_ready_s"].as_f64() > run["air_time_floor_s"].as_f64(), "{run}");
    }
    assert!(std::fs::read_to_string(site.path("fleet.svg")).unwrap().contains("<polyline"));
    assert!(site.error("simulate --mobiles 2,6").contains("only with --scenario"));
}
