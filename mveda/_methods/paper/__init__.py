"""The paper's r-UMDA, r-PBIL and r-cGA: their classes, and their three updates side by side."""
