//! Linear least squares, for a few unknowns.

/// How much of each column comes nearest to the rows' values. `damping` holds still an unknown that
/// makes little difference, and a column of zeros always gets a zero.
pub fn least_squares<const N: usize>(
    rows: impl Iterator<Item = ([f64; N], f64)>,
    damping: f64,
) -> [f64; N] {
    // The normal equations, by Gauss-Jordan elimination.
    let mut system = [([0.0; N], 0.0); N];
    for (row, value) in rows {
        for ((products, right), x) in system.iter_mut().zip(row) {
            products.iter_mut().zip(row).for_each(|(product, y)| *product += x * y);
            *right += x * value;
        }
    }
    for i in 0..N {
        system[i].0[i] = system[i].0[i] * (1.0 + 1e-9) + 1e-12 + damping;
        let (pivot, pivot_right) = system[i];
        for (_, (row, right)) in system.iter_mut().enumerate().filter(|(j, _)| *j != i) {
            let factor = row[i] / pivot[i];
            row.iter_mut().zip(pivot).for_each(|(entry, above)| *entry -= factor * above);
            *right -= factor * pivot_right;
        }
    }
    std::array::from_fn(|i| system[i].1 / system[i].0[i])
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_line_is_found_and_damping_shrinks_it() {
        let rows = || (0..5).map(|x| ([f64::from(x), 1.0, 0.0], 2.0 * f64::from(x) - 3.0));
        assert_eq!(least_squares(rows(), 0.0).map(|x| (x * 1e6).round()), [2e6, -3e6, 0.0]);
        let [halved] = least_squares([([1.0], 4.0)].into_iter(), 1.0);
        assert!((halved - 2.0).abs() < 1e-6);
    }
}
