"""Pseudo-instructions and other names, as rewrites of a statement's words."""

import re

ALIASES: dict[str, str] = {
    "yield_terminate": "yieldt",
    "mov_imm2reg": "movir",
    "mov_uip2reg": "movipr",
    "ev_update_1": "evi",
    "ev_update_2": "evii",
    "ev_update_reg_2": "ev",
    **{f"b{test}c": f"b{test}i" for test in ("eq", "ne", "gt", "le", "lt", "ge")},
    **{f"comp_{test}": f"c{test}i" for test in ("lt", "gt", "eq")},
    **{f"compreg_{test}": f"c{test}" for test in ("lt", "gt", "eq")},
    **{f"{side}shift": f"s{side}i" for side in "lr"},
    **{f"{side}shift_t": f"s{side}" for side in "lr"},
    **{f"{side}shift_{op}": f"s{side}{op}i" for side in "lr" for op in ("or", "and")},
    **{
        f"{side}shift_{op}_imm": f"s{side}{op}ii"
        for side in "lr"
        for op in ("add", "sub", "or", "and")
    },
    "arithrshift": "sari",
    "arithrshift_t": "sar",
    "andr": "and",
    "orr": "or",
    "compare_string": "cstr",
    "swizzle": "swiz",
    "copy": "bcpyll",
    "copy_imm": "bcpylli",
    "bcopy_ops": "bcpyol",
    "bcopy_opsi": "bcpyoli",
    "cmpswp": "cswp",
    "cmpswp_i": "cswpi",
    "hash_lm": "hashl",
    "hash_lm64": "hashl64",
    "hash_sb32": "hashsb32",
    "hash_sb64": "hashsb64",
    "put_1byte_imm": "movil1",
    "put_2byte_imm": "movil2",
    "put_bits": "movbil",
    "get_bits": "movblr",
    "set_issue_width": "siw",
    "mov_sb2reg": "movsbr",
    "mov_lm2sb": "movlsb",
    "set_state_property": "ssprop",
    "send4_reply": "sendr_reply",
}

# Names that load if the first operand has the parentheses, and otherwise store.
MOVES = {"move": ("movlr", "movrl"), "move_word": ("movwlr", "movwrl")}

_RETURN = "addi X2 Gt 0; evlb Gt event"
_NO_CONTINUATION = "movir Gt 0; subi Gt Gt 1; sri Gt Gt 1"

# Name: its operands, and what it stands for. PACK stores the further operands at Xp.
EXPANSIONS: dict[str, tuple[str, str]] = {
    "send_wcont": ("Xe Xc Xp n", "send Xe Xc Xp n 0"),
    "sendr_wcont": ("Xe Xc Xa Xb", "sendr Xe Xc Xa Xb"),
    "sendr3_wcont": ("Xe Xc Xa Xb Xf", "sendr3 Xe Xc Xa Xb Xf"),
    "sendops_wcont": ("Xe Xc Xs n", "sendops Xe Xc Xs n 0"),
    "send_any_wcont": ("Xe Xc Xp Gt", "PACK; send Xe Xc Xp k 0"),
    "send_wret": ("Xe event Xp n Gt", f"{_RETURN}; send Xe Gt Xp n 0"),
    "sendr_wret": ("Xe event Xa Xb Gt", f"{_RETURN}; sendr Xe Gt Xa Xb"),
    "sendr3_wret": ("Xe event Xa Xb Xf Gt", f"{_RETURN}; sendr3 Xe Gt Xa Xb Xf"),
    "sendops_wret": ("Xe event Xs n Gt", f"{_RETURN}; sendops Xe Gt Xs n 0"),
    "send_any_wret": ("Xe event Xp Gt", f"PACK; {_RETURN}; send Xe Gt Xp k 0"),
    "send_reply": ("Xp n Gt", f"{_NO_CONTINUATION}; send X1 Gt Xp n 0"),
    "sendr_reply": ("Xa Xb Gt", f"{_NO_CONTINUATION}; sendr X1 Gt Xa Xb"),
    "sendr3_reply": ("Xa Xb Xf Gt", f"{_NO_CONTINUATION}; sendr3 X1 Gt Xa Xb Xf"),
    "send_dmlm_ld": ("Xm Xc n", "sendm Xm Xc X0 n 0"),
    "send_dmlm": ("Xm Xc Xp n", "sendm Xm Xc Xp n 1"),
    "sendr_dmlm": ("Xm Xc Xa", "sendmr Xm Xc Xa"),
    "sendr2_dmlm": ("Xm Xc Xa Xb", "sendmr2 Xm Xc Xa Xb"),
    "send_dmlm_ld_wret": ("Xm event n Gt", f"{_RETURN}; sendm Xm Gt X0 n 0"),
    "send_dmlm_wret": ("Xm event Xp n Gt", f"{_RETURN}; sendm Xm Gt Xp n 1"),
    "sendr_dmlm_wret": ("Xm event Xa Gt", f"{_RETURN}; sendmr Xm Gt Xa"),
    "sendr2_dmlm_wret": ("Xm event Xa Xb Gt", f"{_RETURN}; sendmr2 Xm Gt Xa Xb"),
    "sendops_dmlm_wret": ("Xm event Xs n Gt", f"{_RETURN}; sendmops Xm Gt Xs n 0"),
    "blt": ("Xa Xb label", "bgt Xb Xa label"),
    "bge": ("Xa Xb label", "ble Xb Xa label"),
    "mov_reg2reg": ("Xs Gd", "addi Xs Gd 0"),
    "mov_ob2reg": ("Xs Gd", "addi Xs Gd 0"),
    "mov_lm2reg": ("Xs Gd len", "movlr 0 Xs Gd 0 len"),
    "mov_reg2lm": ("Xs Gd len", "movrl Xs 0 Gd 0 len"),
}


def expand(statement: list[str]) -> list[list[str]]:
    """The machine instructions that a mnemonic and its operands stand for.

    Raises ValueError if the operands do not fit.
    """
    name, words = ALIASES.get(statement[0], statement[0]), statement[1:]
    if name == "evii":
        return _expand_evii(words)
    if name == "ssprop" and len(words) == 1:
        return [[name, words[0], "0"]]
    if name in ("beq", "bne") and len(words) >= 2 and re.fullmatch(r"-?\d+", words[0]):
        return [[f"{name}i", words[1], words[0], *words[2:]]]
    if name not in EXPANSIONS:
        return [[name, *words]]

    syntax, template = EXPANSIONS[name]
    parameters = syntax.split()
    if len(words) < len(parameters):
        raise ValueError(f"too few operands: the form is '{name} {syntax}'")
    packed = words[len(parameters) :]
    bound = dict(zip(parameters, words, strict=False), k=str(len(packed)))
    result = []
    for line in template.split("; "):
        if line == "PACK":
            scratch = bound["Gt"]
            result += [["movir", scratch, "0"], ["add", bound["Xp"], scratch, scratch]]
            result += [["movrl", word, "0", scratch, "1", "8"] for word in packed]
        else:
            result.append([bound.get(word, word) for word in line.split()])
    return result


def _expand_evii(words: list[str]) -> list[list[str]]:
    select = int(words[3]) if len(words) >= 4 and words[3].isdecimal() else 0
    fields = [str(bit) for bit in (1, 2, 4, 8) if select & bit]
    if select > 15 or len(fields) not in (1, 2):
        raise ValueError("the form is 'evii Gd a b sel', with one or two fields in sel")
    target = words[0]
    return [
        ["evi", source, target, value, field]
        for source, value, field in zip(("X2", target), words[1:3], fields, strict=False)
    ]
