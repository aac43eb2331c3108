"""Result files: tensile and DMA exports, ageing tables and temperature logs."""
