"""show_derivations in the real JupyterLab."""

from playwright.sync_api import expect

from tests.widgets.programs import HOSTILE

NAT = "0.25 : nat(0).\n0.75 : nat(s(N)) :- nat(N)."
ODD = "\n".join(f"0.25 : odd({atom}) :- fine({atom})." for atom in HOSTILE) + "\nfine(_)."


def test_numbers_steps_and_hostile_atoms(lab):
    queries = ["?- show_derivations(nat(N), [depth(3)]).", "?- show_derivations(odd(X))."]
    with lab.open([f"{NAT}\n{ODD}", *queries]) as notebook:
        notebook.run_all()
        output = notebook.output(1)
        successes = output.locator(".goals.success")
        expect(successes.locator("text", has_text="p =")).to_have_text(
            [f"p = {0.25 * 0.75**n:.4g}" for n in range(3)]
        )
        expect(output).to_contain_text(f"add up to {1 - 0.75**3:.4g}")
        expect(output).to_contain_text("cut at depth 3")

        output.get_by_role("slider").press("Home")
        expect(successes.first).to_be_hidden()
        for _ in range(2):
            output.get_by_role("button", name="Forward").click()
        expect(successes.first).to_be_visible()
        expect(successes.last).to_be_hidden()
        caption = output.locator(".prism-caption")
        expect(caption).to_contain_text("Back to nat(N): 0.75 : clause 2, N = s(N₁)")
        expect(caption).to_contain_text("0.75 : nat(s(N)) :- nat(N).")

        output = notebook.output(2)
        for i, atom in enumerate(HOSTILE):
            (success := output.locator(".goals.success").nth(i)).click()
            expect(success.locator("text").first).to_have_text(f"✓ X = {atom}")
            expect(output.locator(".prism-caption")).to_contain_text(atom)
        expect(output.locator("img, mjx-container")).to_have_count(0)

        notebook.reopen()
        expect(notebook.output(1).locator("img")).to_be_visible()
