//! Fully symmetric rules, which need about half the points of a product rule.
//!
//! The figures are those of Dunavant (1985) for triangles, and of Keast (1986) and Walkington
//! (2000) for tetrahedra.

use super::Node;

/// All barycentric coordinates of one point but the last, and the weight of each of its images.
type Orbit = (&'static [f64], f64);

const THIRD: f64 = 1.0 / 3.0;

const TRIANGLE: &[(usize, &[Orbit])] = &[
    (1, &[(&[THIRD; 2], 1.0)]),
    (2, &[(&[1.0 / 6.0; 2], THIRD)]),
    (
        4,
        &[
            (&[0.445948490915965; 2], 0.223381589678011),
            (&[0.091576213509771; 2], 0.109951743655322),
        ],
    ),
    (
        5,
        &[
            (&[THIRD; 2], 0.225),
            (&[0.470142064105115; 2], 0.132394152788506),
            (&[0.101286507323456; 2], 0.125939180544827),
        ],
    ),
    (
        6,
        &[
            (&[0.249286745170910; 2], 0.116786275726379),
            (&[0.063089014491502; 2], 0.050844906370207),
            (&[0.053145049844817, 0.310352451033784], 0.082851075618374),
        ],
    ),
    (
        8,
        &[
            (&[THIRD; 2], 0.144315607677787),
            (&[0.459292588292723; 2], 0.095091634267285),
            (&[0.170569307751760; 2], 0.103217370534718),
            (&[0.050547228317031; 2], 0.032458497623198),
            (&[0.008394777409958, 0.263112829634638], 0.027230314174435),
        ],
    ),
    (
        10,
        &[
            (&[THIRD; 2], 0.090817990382754),
            (&[0.485577633383657; 2], 0.036725957756467),
            (&[0.109481575485037; 2], 0.045321059435528),
            (&[0.141707219414880, 0.307939838764121], 0.072757916845420),
            (&[0.025003534762686, 0.246672560639903], 0.028327242531057),
            (&[0.009540815400299, 0.066803251012200], 0.009421666963733),
        ],
    ),
];

const TETRAHEDRON: &[(usize, &[Orbit])] = &[
    (1, &[(&[0.25; 3], 1.0)]),
    (2, &[(&[0.1381966011250105; 3], 0.25)]),
    (
        5,
        &[
            (&[0.3108859192633006; 3], 0.1126879257180159),
            (&[0.0927352503108912; 3], 0.0734930431163619),
            (
                &[0.0455037041256496, 0.0455037041256496, 0.4544962958743504],
                0.0425460207770815,
            ),
        ],
    ),
    (
        6,
        &[
            (&[0.2146028712591517; 3], 0.0399227502581679),
            (&[0.0406739585346113; 3], 0.0100772110553207),
            (&[0.3223378901422756; 3], 0.0553571815436544),
            (
                &[0.0636610018750175, 0.0636610018750175, 0.2696723314583159],
                27.0 / 560.0,
            ),
        ],
    ),
];

/// Degree 8 on 46 points, where the product rule has 125 (Witherden and Vincent, Comput. Math. Appl. 69, 2015).
const LEAN_TETRAHEDRON: &[Orbit] = &[
    (&[0.10795272496221085; 3], 0.02642665090840883),
    (&[0.18510948778258657; 3], 0.05203174756373853),
    (&[0.04231654368476728; 3], 0.0075252561535402),
    (&[0.314181709124039; 3], 0.0417637828569349),
    (
        &[0.0644086714161698, 0.0644086714161698, 0.4355913285838302],
        0.036280930261308825,
    ),
    (
        &[
            0.021433930127130574,
            0.021433930127130574,
            0.7174640634263083,
        ],
        0.0071569028908444335,
    ),
    (
        &[0.20413933387602912, 0.20413933387602912, 0.5837973783021444],
        0.015453486150960335,
    ),
];

/// A rule with far fewer points than the usual one of this degree, if there is one.
pub(super) fn lean_rule(dimension: usize, degree: usize) -> Option<Vec<Node>> {
    let has_one = dimension == 3 && (7..=8).contains(&degree);
    has_one.then(|| LEAN_TETRAHEDRON.iter().flat_map(images).collect())
}

/// The smallest tabulated rule of at least this degree.
pub(super) fn rule(dimension: usize, degree: usize) -> Option<Vec<Node>> {
    let table = [&[], &[], TRIANGLE, TETRAHEDRON][dimension];
    let (_, orbits) = table.iter().find(|(exact, _)| *exact >= degree)?;
    Some(orbits.iter().flat_map(images).collect())
}

/// The distinct permutations of a point's barycentric coordinates.
fn images(&(leading, weight): &Orbit) -> Vec<Node> {
    let mut point = [0.0; 4];
    point[..leading.len()].copy_from_slice(leading);
    point[leading.len()] = 1.0 - leading.iter().sum::<f64>();
    let mut nodes = vec![(point, weight)];
    let mut next = 0;
    while let Some(&(point, _)) = nodes.get(next) {
        for i in 0..leading.len() {
            let mut image = point;
            image.swap(i, i + 1);
            if !nodes
                .iter()
                .any(|node| (0..4).all(|i| (node.0[i] - image[i]).abs() < 1e-12))
            {
                nodes.push((image, weight));
            }
        }
        next += 1;
    }
    nodes
}
