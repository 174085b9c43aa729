(** How a continuous plant moves from one sample to the next: by any solution of dx/dt = A x + B u + L d + offset. *)

From Svo Require Export Spec.

(** The right-hand side, as a function of x, u and d. [apply_at (dynamics P) p] is one, for any real parameters p. *)
Definition right_side := vector -> vector -> vector -> vector.
Definition origin : vector := fun _ => 0.

(** In a period the input takes [input_rate] values. The disturbance is held over the period, unless it [is_free]. *)
Record drive := { state_count : nat; input_count : nat; input_rate : nat; push_bounds : box; is_free : bool }.

(** A disturbance is given by its integral D, and its mean over any interval is within the bounds.
    That takes in every measurable d within them, and needs no theory of integration. *)
Definition is_disturbance (W : drive) (D : R -> vector) : Prop :=
  (forall s t, s < t -> within (push_bounds W) (fun l => (D t l - D s l) / (t - s))) /\
  (is_free W = false -> exists d, forall t l, D t l = t * d l).

(** The differential equation at the instant t, with L d taken to the left: d/dt (x - L D) = A x + B u + offset. *)
Definition obeys (n : nat) (f : right_side) (u : vector) (D x : R -> vector) (t : R) : Prop :=
  forall i, (i < n)%nat -> derivable_pt_lim (fun s => x s i - f origin origin (D s) i) t (f (x t) u origin i).

(** The state gets from x0 to x1 in the time T, along a continuous path that obeys the equation at all but finitely
    many instants. [f t] is the right-hand side at the instant t, and u has the period's inputs one after another. *)
Definition motion (W : drive) (f : R -> right_side) (T : R) (x0 u x1 : vector) : Prop :=
  let n := state_count W in
  let h := T / INR (input_rate W) in
  exists (x D : R -> vector) (corners : list R),
    is_disturbance W D /\
    (forall i, continuity (fun t => x t i)) /\
    (forall i, (i < n)%nat -> x 0 i = x0 i) /\
    (forall i, x1 i = if (i <? n)%nat then x T i else 0) /\
    forall j t, (j < input_rate W)%nat -> INR j * h < t < INR (S j) * h -> ~ In t corners ->
      obeys n (f t) (fun a => u (j * input_count W + a)%nat) D x t.

(** The plant stays the same, or it switches from f to g at the instant s. *)
Definition steady (f : right_side) : R -> right_side := fun _ => f.
Definition switching (f : right_side) (s : R) (g : right_side) : R -> right_side :=
  fun t => if Rlt_dec t s then f else g.
