"""How findings reach people: terminal, figures, reports and result folders."""
