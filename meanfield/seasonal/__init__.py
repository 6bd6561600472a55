"""The seasonal game in a well-mixed population (Kabir, Ullah and Tanimoto 2023)."""
