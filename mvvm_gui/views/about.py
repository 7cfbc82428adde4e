"""The texts of the Help menu."""

from mvvm_gui.version import installed_version

HELP = """
<h3>Expressions</h3>
<p>Any value may be a number, or an expression in <code>x y z pi</code> and the cell arrays.</p>
<table cellspacing="4">
<tr><td>Arithmetic</td><td><code>+ - * / ^</code></td></tr>
<tr><td>Conditions</td>
<td><code>&lt; &lt;= &gt; &gt;= == != and or not where(c, a, b)</code></td></tr>
<tr><td>Functions</td><td><code>min max abs sqrt exp log log10 floor mod</code><br>
<code>sin cos tan asin acos atan atan2 sinh cosh tanh</code></td></tr>
<tr><td>K</td><td><code>2</code>, <code>[kx, ky]</code> or <code>[[a, b], [b, c]]</code></td></tr>
<tr><td>In time</td>
<td><code>t</code>, or steps of time and value: <code>0: -500; 10: 0</code></td></tr>
</table>
<h3>In the view</h3>
<table cellspacing="4">
<tr><td>Click</td><td>Pick a cell or an item, or use the chosen tool</td></tr>
<tr><td>Drag, or arrow keys</td><td>Move a flat view; turn a solid one</td></tr>
<tr><td>Shift or middle drag</td><td>Move the view</td></tr>
<tr><td>Right drag</td><td>Move or turn the view while a tool is chosen</td></tr>
<tr><td>Wheel, or + and -</td><td>Zoom</td></tr>
<tr><td>Ctrl and drag</td><td>Move the cut, in 3D</td></tr>
</table>
<h3>Shapes</h3>
<table cellspacing="4">
<tr><td>Enter, Backspace, Esc</td><td>Finish a drawing, take a point back, or drop it</td></tr>
<tr><td>Drag a vertex</td><td>Move it</td></tr>
<tr><td>Click an edge, then drag</td><td>Move the whole shape</td></tr>
<tr><td>Double click</td><td>Add a vertex to an edge, or remove one</td></tr>
</table>
"""


def about() -> str:
    return (
        f"<h3>MVVM {installed_version()}</h3><p>Darcy flow on polygonal and polyhedral meshes.</p>"
        "<p>The method is that of Gwanghyun Jo and Do Y. Kwak, "
        "<i>Mixed Virtual Volume Methods for Elliptic Problems</i>.</p>"
    )
