"""The equilibrium of hydrazine burnt in oxygen, at 3500 K and 750 psi, by least Gibbs energy.

Source: White, Johnson and Dantzig (1958), as problem 112 of Hock and Schittkowski (1981).
Optimum -47.761 RT. Their floor of 1e-6 on each amount is not needed, and is left out.
"""

import pyomo.environ as pyo

FEED = {"H": 2, "N": 1, "O": 1}  # moles of atoms
# Each species' chemical potential when pure, over RT, and its atoms.
SPECIES = {
    "H": (-6.089, "H"),
    "H2": (-17.164, "HH"),
    "H2O": (-34.054, "HHO"),
    "N": (-5.914, "N"),
    "N2": (-24.721, "NN"),
    "NH": (-14.986, "NH"),
    "NO": (-24.100, "NO"),
    "O": (-10.708, "O"),
    "O2": (-26.662, "OO"),
    "OH": (-22.179, "OH"),
}


def build():
    m = pyo.ConcreteModel("hydrazine_equilibrium")
    n = m.moles = pyo.Var(list(SPECIES), domain=pyo.NonNegativeReals)

    @m.Constraint(list(FEED))
    def balance(m, atom):
        return sum(atoms.count(atom) * n[s] for s, (_, atoms) in SPECIES.items()) == FEED[atom]

    total = sum(n.values())
    m.gibbs_energy = pyo.Objective(
        expr=sum(n[s] * (pure + pyo.log(n[s] / total)) for s, (pure, _) in SPECIES.items())
    )
    return m
