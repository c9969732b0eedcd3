from asi.cli.common import print_table


def test_chinese_names_line_up_and_no_cell_steers_the_terminal(capsys):
    print_table(["track", "held\ns"], [["三道", "7"], ["\x1b[2J", "120"]], left=[0])
    assert capsys.readouterr().out.splitlines() == [
        "         held",
        "track       s",
        "-------  ----",
        "三道        7",
        "\\x1b[2J   120",
    ]
