"""Simulated instrument exports, one for each layout, all of the same specimen.

The tensile specimen is 4 x 2 mm with a gauge length of 20 mm. Its stress is 2 MPa per 100 % of
strain, and it breaks at 400 %. In the DMA runs E' falls from 12 MPa by 0.05 MPa/K from 0 °C.
"""

import io
import math
import zipfile

import openpyxl
import xlwt

TENSILE_TRUTH = {
    "max_force_n": 64,
    "tensile_strength_mpa": 8,
    "elongation_at_break_pct": 400,
    "stress_at_100_mpa": 2,
    "stress_at_300_mpa": 6,
    "work_to_break_mj_m3": 16,
}


def pull(break_pct=400):
    """Rows of time (s), travel (mm), force (N) and strain (%), recorded on after the break."""
    return [
        (pct / 40, pct / 5, 0.16 * pct if pct <= break_pct else 0.02, pct)
        for pct in range(0, break_pct + 25, 8)
    ]


def text(rows, separator=",", encoding="utf-8", decimal=".", quote_text=False, quote_numbers=False):
    def cell(value):
        if isinstance(value, str):
            return f'"{value}"' if quote_text else value
        number = f"{value:.8g}".replace(".", decimal)
        return f'"{number}"' if quote_numbers else number

    lines = (row if isinstance(row, str) else separator.join(map(cell, row)) for row in rows)
    return "".join(f"{line}\r\n" for line in lines).encode(encoding)


def xlsx(sheets):
    workbook = openpyxl.Workbook(write_only=True)
    for name, rows in sheets.items():
        sheet = workbook.create_sheet(name)
        for row in rows:
            sheet.append([None if value == "" else value for value in row])
    workbook.save(saved := io.BytesIO())
    return saved.getvalue()


def xls(sheets):
    workbook = xlwt.Workbook()
    for name, rows in sheets.items():
        sheet = workbook.add_sheet(name)
        for down, row in enumerate(rows):
            for across, value in enumerate(row):
                sheet.write(down, across, value)
    workbook.save(saved := io.BytesIO())
    return saved.getvalue()


def ods(sheets, last_row=""):
    def cell(value):
        if isinstance(value, str):
            content = f'office:value-type="string"><text:p>{value}</text:p>'
        else:
            content = f'office:value-type="float" office:value="{value}">'
        return f"<table:table-cell {content}</table:table-cell>"

    tables = "".join(
        f'<table:table table:name="{name}">'
        + "".join(f"<table:table-row>{''.join(map(cell, row))}</table:table-row>" for row in rows)
        + f"{last_row}</table:table>"
        for name, rows in sheets.items()
    )
    with zipfile.ZipFile(saved := io.BytesIO(), "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("META-INF/manifest.xml", "<manifest:manifest></manifest:manifest>")
        body = f"<office:body><office:spreadsheet>{tables}</office:spreadsheet></office:body>"
        archive.writestr(
            "content.xml", f"<office:document-content>{body}</office:document-content>"
        )
    return saved.getvalue()


def zwick_german(sample="17", break_pct=400):
    rows = [
        ("aktuelle Probe", sample),
        ("Einspannlänge", 790.5, "mm"),
        ("Messlänge", "nicht bekannt"),
        ("Probenbreite b0", 4, "mm"),
        ("Probendicke a0", 2, "mm"),
        ("Dehnung bei Fmax", 390, "%"),
        ("Dehnung bei Bruch", break_pct, "%"),
        ("Kraftmaximum", break_pct / 50, "N/mm²"),
        ("Bruchkraft", "nicht bekannt"),
        ("Datum", "03.04.2025"),
        ("Prüfzeit", "Standardweg", "Standardkraft", "Dehnung", "Traverse abs."),
        ("s", "mm", "N", "%", "mm"),
        *((s, mm, n, pct, 700 + mm) for s, mm, n, pct in pull(break_pct)),
    ]
    return text(rows, "\t", "cp1252", quote_text=True)


def zwick_english():
    rows = [
        ("Specimen thickness", "2", "mm"),
        ("Specimen width ", 4, "mm"),
        ("Gage length, standard travel", 20, "mm"),
        ("Force maximum", 8, "MPa"),
        ("Strain (plastic) at break", 120, "%"),
        ("Load cell", ""),
        ("Operator", "Unknown"),
        ("Date/Clock time", 45750.5, ""),
        ("Crosshead absolute", "Standard travel", "Standard force "),
        ("mm", "mm", "N"),
        *((-600 - 2.2 * mm, mm, n) for _, mm, n, _ in pull()),
    ]
    return text(rows, ",", "cp1252", quote_text=True)


def zwick_french():
    rows = [
        ("Épaisseur éprouvette", 2, "mm"),
        ("Largeur éprouvette", 4, "mm"),
        ("Longueur de mesure, course standard", 20, "mm"),
        ("Temps d'essai", "Traverse absolue", "Course standard", "Force standard"),
        ("s", "mm", "mm", "N"),
        *((s, 900 + 2 * mm, mm, n) for s, mm, n, _ in pull()),
    ]
    return text(rows, ",", "cp1252", quote_text=True)


def zwick_workbook(save=xlsx, curve=None):
    return save(
        {
            "Paramètres": [("Norme d'essai", ""), ("Type et désignation", "")],
            "Résultats Éprouvette 1": [
                ("", "Fmax", "dL à rupture", "a0", "b0", "L0"),
                ("", "N", "mm", "mm", "mm", "mm"),
                ("Éprouvette 1", 64, 80, 2, 4, 20),
            ],
            "Valeurs Éprouv...": [
                ("Éprouvette 1",) * 3,
                ("Test time", "Strain", "Standard force"),
                ("s", "mm", "N"),
                *(row[:3] for row in curve or pull()),
            ],
        }
    )


def bluehill_imperial():
    rows = [
        "",
        ("Dimension : Geometry", "Rectangular"),
        ("Dimension : Length", 20 / 25.4, "in"),
        ("Dimension : Width", 4 / 25.4, "in"),
        ("Dimension : Thickness", 2 / 25.4, "in"),
        "",
        "Time,Extension,Load",
        "(sec),(in),(lbf)",
        *((s, mm / 25.4, n / 4.4482216) for s, mm, n, _ in pull()),
    ]
    return text(rows, quote_numbers=True)


def bluehill_polish():
    rows = [
        ("Właściwości próbki : Długość", 20, "mm"),
        ("Właściwości próbki : Szerokość", 4, "mm"),
        ("Właściwości próbki : Grubość", 2, "mm"),
        "",
        "Godzina;Przemieszczenie;Obciążenie;Odkształcenie 1",
        "(s);(mm);(N);(mm/mm)",
        *((s, mm, n, -pct / 900) for s, mm, n, pct in pull()),
    ]
    return text(rows, ";", "cp1250", decimal=",", quote_numbers=True)


def bluehill_bare(curve=None, names="Time,Displacement,Force,Tensile strain (Strain 1)"):
    rows = ((s, mm, n / 1000, pct / 100) for s, mm, n, pct in curve or pull())
    return text([names, "(s),(mm),(kN),(mm/mm)", *rows], quote_numbers=True)


def bluehill_sample(breaks=(400,), reported=None, dimensions=True):
    rows = ["Results Table 1,,,", ",Maximum Force,Specimen note 1,Strain 1 at Break (Standard)"]
    rows += [",(N),,(%)"]
    rows += [(n, 0.16 * pct, "", pct) for n, pct in enumerate(reported or breaks, 1)]
    rows += [("Mean", 64, "", 400), ",,,", "Results Table 2,,,"]
    if dimensions:
        rows += [",Width,Thickness", ",(mm),(mm)", *((n + 1, 4, 2) for n in range(len(breaks)))]
    for number, break_pct in enumerate(breaks, 1):
        rows += [",,,", f"{number},Time,Displacement,Force,Tensile strain (Strain 1)"]
        rows += [",(s),(mm),(N),(%)", *(("", *row) for row in pull(break_pct))]
    return text(rows)


def shimadzu_short():
    rows = [("seal_1",), ("Time", "Force", "Stroke"), ("sec", "N", "mm")]
    rows += [(s, n, mm) for s, mm, n, _ in pull()]
    return text(rows, quote_text=True, quote_numbers=True)


def shimadzu_long():
    rows = [
        ("Test File Name", "seal.xtak", "Method File Name", "pull.xmak"),
        ("Test Mode", "Single", "Test Type", "Tensile"),
        ("Speed", "500mm/min", "Shape", "Plate"),
        "",
        ("Name", "Thickness", "Width", "Gauge_Length"),
        ("Unit", "mm", "mm", "mm"),
        (" 1 - 1", 2, 4, 20),
        "",
        ("Name", "Max_Force", "Max_Stress", "Break_Stroke_Strain"),
        ("Parameters", "Calc. at Entire Areas", "Calc. at Entire Areas", "Sensitivity: 10"),
        ("Pass/Fail", "", "", ""),
        ("Unit", "N", "N/mm2", "%"),
        (" 1 - 1", 64, 8, 400),
        "",
        (" 1- 1",),
        ("Time", "Force", "Stroke"),
        ("sec", "N", "mm"),
        *((s, n, mm) for s, mm, n, _ in pull()),
    ]
    return text(rows, quote_text=True, quote_numbers=True)


def shimadzu_japanese(kind="引張"):
    rows = [
        ("試験ﾓｰﾄﾞ", "試験種類", "試験速度1"),
        ("ｼﾝｸﾞﾙ", kind, 500),
        "",
        ("名前:", "厚さ", "幅", "つかみ具間距離"),
        ("寸法単位:", "mm", "mm", "mm"),
        (" 1 - 1", "2.0000", "4.0000", "20.0000"),
        "",
        *('"名前",', '"単位",', '" 1 - 1",', "", '" 1- 1"'),
        '"時間","試験力","ｽﾄﾛｰｸ",',
        '"sec","N","mm",',
        *(f'"{s:.2f}",{n:g},{mm:g},'.replace(",0.", ",.") for s, mm, n, _ in pull()),
    ]
    return text(rows, encoding="cp932", quote_text=True)


def mts_testsuite():
    rows = [r"File Path: C:\tests\seal 04-03-25 10 00 00 AM\DAQ- Crosshead, Load.txt  "]
    rows += ["Test: Tension", "Test Run: seal_1", "Date: 4/3/2025 10:00:00 AM", "", ""]
    rows += ["Crosshead \tLoad \tTime \tStrain 1 \tVideo Time ", "mm\tN\tsec\tmm/mm\tsec"]
    rows += [(2 * mm, n, s, pct / 100, s + 7) for s, mm, n, pct in pull()]
    return text(rows, "\t", "utf-8-sig")


def mts_793():
    rows = ["MTS793|MPT|DEU|1|2|,|.|:|49|1|1|A"]
    for part in (pull()[:30], pull()[30:]):
        rows += ["", ("Datenerfassung", "", "Zeit:", part[-1][0], "s", "03.04.2025 10:00:00")]
        rows += [("Laufzeit", "Axial Weg", "Axial Kraft"), ("s", "mm", "kN")]
        rows += [(s, mm - 35, n / 1000) for s, mm, n, _ in part]
    return text(rows, "\t", "cp1252", decimal=",")


def prepared_table():
    rows = ["PARAMETER;INFO;;;", "Specimen Cross-section (cm^2);0.08;;;", ";;;;"]
    rows += ["Time (s);True Strain;True Stress (MPa);Engineering Strain;Engineering Stress (MPa)"]
    rows += [
        (s, math.log1p(pct / 100), n / 8 * (1 + pct / 100), pct / 100, n / 8)
        for s, _, n, pct in pull()
    ]
    return text(rows, ";", "utf-8-sig")


def chinese_curve():
    rows = [("试样宽度(mm)", 4), ("试样厚度(mm)", 2), ("标距(mm)", 20)]
    rows += [("时间(s)", "力值(N)", "变形(mm)"), *((s, n, mm) for s, mm, n, _ in pull())]
    return text(rows, encoding="gbk")


TENSILE_LAYOUTS = {
    "zwick_german": zwick_german,
    "zwick_english": zwick_english,
    "zwick_french": zwick_french,
    "zwick_xlsx": zwick_workbook,
    "zwick_xls": lambda: zwick_workbook(xls),
    "bluehill_imperial": bluehill_imperial,
    "bluehill_polish": bluehill_polish,
    "bluehill_sample": bluehill_sample,
    "shimadzu_long": shimadzu_long,
    "shimadzu_japanese": shimadzu_japanese,
    "prepared_table": prepared_table,
    "chinese_curve": chinese_curve,
}
LAYOUTS_WITHOUT_DIMENSIONS = {
    "bluehill_bare": bluehill_bare,
    "shimadzu_short": shimadzu_short,
    "mts_testsuite": mts_testsuite,
    "mts_793": mts_793,
}


def ramp():
    """Rows of temperature (°C), E' and E'' (MPa) and tan δ, at 5 Hz."""
    return [(c, 12 - c / 20, (12 - c / 20) / 10, 0.1) for c in range(0, 41, 4)]


def netzsch(technique="DMA", separator="\t", decimal="."):
    rows = [
        ("#EXPORTTYPE:  ", "DATA ALL   "),
        ("#DECIMAL:     ", "POINT" if decimal == "." else "COMMA"),
        ("#SEPARATOR:   ", "TAB" if separator == "\t" else "SEMICOLON"),
        ("#MTYPE:       ", technique),
        ("#SAMPLEHOLDER:", "Tension    "),
        ("#SAMPLE:      ", "seal       "),
        ("#SAMPLEDIM/MM:", "10.000x4.000x2.000"),
    ]
    hz = f"(5{decimal}000 Hz)"
    names = ("##Temp./°C", "Time/min", f"E'{hz}/MPa", f"eta'{hz}/MPa*s", f"tan d{hz}")
    rows += ["", (*names, f"c'{hz}/(N/µm)", f"|E|{hz}/MPa", f'E"{hz}/MPa', "Segment")]
    rows += [(c, c / 2, e1, 0.3, tan, 0.01, e1 * 1.005, e2, 1) for c, e1, e2, tan in ramp()]
    return text(rows, separator, "cp1252", decimal)


def netzsch_compare():
    rows = [
        ("#EXPORTTYPE:", "DATA COMPARE", ""),
        ("#SEPARATOR:", "SEMICOLON", "SEMICOLON"),
        ("#MTYPE:", "DMA", "DMA"),
        ("#SAMPLE:", "fresh", "aged"),
        "",
        ("##Temp./°C", "E'(5.000 Hz)/MPa", "E'(5.000 Hz)/MPa"),
        *((c, e1 if c else "  ", 2 * e1 if c < 40 else "  ") for c, e1, _, _ in ramp()),
    ]
    return text(rows, ";", "cp1252")


def eplexor(master_curve=False):
    shifts = {"Shiftlist": [("T", "log aT"), ("°C", ""), (0, 2.5), (20, 0)]}
    data = [
        ("Nr", "F stat.", "Strain dyn", "Time", "f", "T", "E'", "E''", "|E*|", "tan delta", "T2"),
        ("", "N", "%", "s", "Hz", "°C", "MPa", "MPa", "MPa", "", "°C"),
        *((c + 1, -2, 0.1, 60 * c, 5, c, e1, e2, e1, tan, 0) for c, e1, e2, tan in ramp()),
    ]
    form = [("Sample shape:", "Width:", "Thickness:"), ("Cuboid", 4, 2), ("Material:  seal",)]
    return xls((shifts if master_curve else {}) | {"Exported Data": data, "Data header": form})


def q800(instrument="DMA Q800 V21", module="DMA Multi-Frequency - Strain"):
    names = ["Time (min)", "Temperature (°C)", "Storage Modulus (MPa)", "Loss Modulus (MPa)"]
    names += ["Stress (MPa)", "Tan Delta", "Frequency (Hz)", "Strain (%)"]
    rows = ["CLOSED", ("Instrument", instrument), ("Module", module), ("Sample", "seal")]
    rows += [("Clamp", "Dual Cantilever"), ("Size", 20, 4, 2, "mm"), "Comment\t", "Text"]
    rows += [("Nsig", len(names)), *((f"Sig{n}", name) for n, name in enumerate(names, 1))]
    rows += [("OrgMethod", "1: Ramp 2 °C/min to 40 °C"), "StartOfData", (-3, 1, 0, 0, 0, 0, 0, 0)]
    rows += [(c / 2, c, e1, e2, 0.01, tan, 5, 0.1) for c, e1, e2, tan in ramp()]
    return text(rows, "\t", "utf-16")


def trios_csv():
    rows = ["Filename,seal", "Instrument name,DMA850", "Sample name,seal"]
    rows += ["Geometry name,Film tension", "Procedure name,Oscillation", ",Temperature ramp"]
    for part in (ramp()[:5], ramp()[5:]):
        rows += ["[step]", "Temperature ramp - 1"]
        rows += ["Angular frequency,Temperature,Storage modulus,Loss modulus,Tan(delta)"]
        rows += [
            "rad/s,°C,Pa,Pa,",
            *((10 * math.pi, c, e1 * 1e6, e2 * 1e6, "") for c, e1, e2, _ in part),
        ]
    return text(rows)


def trios_lims(instrument="ARES-G2", geometry="25 mm parallel plate"):
    rows = ["[Version]", ("TA Instruments LIMS export format version", 0), "[Sample]"]
    rows += [("Name", "seal"), "[Geometry: Standard]", ("Name", geometry), "[Procedure: Steps]"]
    rows += [("Step 1", 'Conditioning : "Compression is selected'), "[Parameters: File Parameters]"]
    rows += [("Instrument type", instrument)]
    for c, e1, e2, tan in ramp():
        rows += ["[Step]", ("Step name", f"Frequency sweep ({c} °C)"), ("Number of points", 1)]
        rows += [
            "Variables\tTemperature\tStatus bits\tDate and time\t1/temperature\tFrequency"
            "\tTan(delta)\tStorage compliance\tStorage modulus\tLoss modulus",
            "Units\t°C\t\t\t1/K\tHz\t\t1/MPa\tkPa\tMPa",
            ("Data point", c, "0xB6", "4/3/2025 1:00:00 PM", 0.003, 5, tan, 0.1, e1 * 1000, e2),
        ]
    return text(rows, "\t")


def rsa_bare():
    rows = [("Temp", "E'", 'E"', "tan_delta"), ("°C", "Pa", "Pa", "")]
    return text(rows + [(c, e1 * 1e6, e2 * 1e6, tan) for c, e1, e2, tan in ramp()], "\t", "cp1252")


def mettler():
    rows = [
        ("Index", "Ts", "t", "f", "F", "Tr", "E'", 'E"', "E*", "tan_delta", "Eta'"),
        ("[#]", "[°C]", "[s]", "[Hz]", "[N]", "[°C]", "[MPa]", "[MPa]", "[MPa]", "[]", "[MPas]"),
        *(
            (c // 4, *(f"{value:.5e}" for value in (c, 9 * c, 5, 3, c + 2, e1, e2, e1, tan, 1)))
            for c, e1, e2, tan in ramp()
        ),
    ]
    lines = ["".join(f"{cell:>14}" for cell in row) for row in rows]
    return text([*lines, "]3[seal_Temp0-40_"], encoding="cp1252")


def ubm():
    rows = ["DVE-V4\0\0,測定条件,,,", "試料名,長さ,幅,厚さ,周波数,開始温度", ",mm,mm,mm,Hz,℃"]
    rows += ["seal\0,20,4,2,5,0", "", "TOTAL,TEMP,FREQ,E ',E '',E *,tanδ,TEMP,E '"]
    rows += [",℃,Hz,Pa,Pa,Pa,,℃,Pa"]
    rows += [(c + 1, c, 5, e1 * 1e6, e2 * 1e6, e1 * 1e6, tan, 0, 0) for c, e1, e2, tan in ramp()]
    return text(rows, encoding="cp932")


DMA_LAYOUTS = {
    "netzsch": (netzsch, "tension"),
    "netzsch_semicolons": (lambda: netzsch(separator=";", decimal=","), "tension"),
    "eplexor": (eplexor, None),
    "q800": (q800, "bending"),
    "trios_csv": (trios_csv, "tension"),
    "trios_lims_rheometer": (trios_lims, "shear"),
    "trios_lims_dma": (lambda: trios_lims("RSA-G2", "Tension fixture"), "tension"),
    "rsa_bare": (rsa_bare, None),
    "mettler": (mettler, None),
    "ubm": (ubm, None),
}
